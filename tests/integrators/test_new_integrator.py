"""docs/architecture.md says that an integrator needs its class and two entries. This adds one in just that way."""

import pytest

from tests.support.cases import WELL
from tests.support.command import pvn_command, write_case

PROGRAM = """
import sys
from pvn.parallel.startup import start
start()

# The entry in METHODS has to be there before the case's keys are defined.
import pathlib, pvn, types
methods = types.ModuleType("pvn.case.methods")
sys.modules[methods.__name__] = methods
exec((pathlib.Path(pvn.__file__).parent / "case" / "methods.py").read_text(), vars(methods))
methods.METHODS["standstill"] = methods.Method(takes_mean_field=False, takes_order=False, takes_solver=False)

import numpy as np
from pvn.integrators import INTEGRATORS
from pvn.integrators.base import CostEstimate, Integrator, Properties, Quadrature

class Standstill(Integrator):
    @staticmethod
    def properties_for(case, grid):
        return Properties(1, None, Quadrature((0.0,), (1.0,)), lasting_share=1.0, work=1.0)

    @staticmethod
    def estimate_cost(case, grid, potential):
        return CostEstimate(tuple(map(np.ones, grid.cells)), 0.0, 0.0)

    def evolve(self, t, dt, steps):
        pass

INTEGRATORS["standstill"] = lambda _: Standstill
from pvn.cli import main
for command in ([], ["check"], ["converge"]):
    assert main([*command, "case.yaml", "--set=time.method=standstill"]) == 0
"""


@pytest.mark.slow
def test_a_new_integrator_serves_every_command(folder):
    write_case(WELL, {"time.end": 0.2})
    done = pvn_command(python=("-c", PROGRAM))
    assert done.returncode == 0, done.stderr
    assert "standstill, 72 cells" in done.stdout and "steps of standstill" in done.stdout and "Tuned" in done.stdout
