"""The examples that are not the paper's give only the physics."""

import pytest

from pvn import examples
from pvn.case import load_case

PAPERS = {"harmonic", "harmonic-near", "revival", "tunnelling", "tunnelling-high", "morse"}
TOO_SLOW_TO_SEARCH = {"double-slit"}


@pytest.mark.parametrize("name", sorted(set(examples.names()) - PAPERS - TOO_SLOW_TO_SEARCH))
def test_an_example_leaves_the_grid_to_pvn(name):
    case = load_case(examples.path(name))
    assert not any(map(case.gives, ("grid.cells", "grid.modes", "grid.scale", "time.step", "time.method")))
    assert case.gives("grid.x") == (case.grid.boundary == "periodic")


@pytest.mark.slow
def test_the_diode_traps_the_electron_for_a_while(run):
    result = run("resonant-diode", {"accuracy": 1e-2})
    trapped = result.series["trapped"]
    assert result.units["t"] == "fs" and result.summary["warnings"] == []
    assert trapped.max() > 2 * trapped[-1] > 0.1 and result.series["passed"][-1] > 0.15
