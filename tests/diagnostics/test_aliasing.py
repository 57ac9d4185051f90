"""Under a spectral shift, the short waves of a trial step do not grow as a stencil's errors would."""

import pytest

from pvn.case import load_case
from pvn.case.load import as_data
from tests.support.command import ROOT


@pytest.mark.slow
def test_filaments_do_not_inflate_the_estimate(run):
    """The classical paths put the true error at 9.5e-4."""
    case = as_data(load_case(ROOT / "scripts" / "benchmarks" / "cases" / "semiclassical-2d.yaml"))
    assert 5e-4 < run(case).summary["estimated_error"]["rho"] < 2e-3
