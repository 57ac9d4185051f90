"""A state is carried from one grid to another, and then is what that grid would have made of it."""

import numpy as np
import pytest

from pvn.case import load_case
from pvn.diagnostics.warning_log import WarningLog
from pvn.parallel.communicator import Communicator
from pvn.parallel.regrid import StateCopy
from pvn.simulation import build_simulation
from tests.support.cases import WELL, changed

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]
GRIDS = {
    "plain": {},
    "wider": {"grid": {"x": [-9, 7], "cells": 111, "modes": 64, "scale": 1.5}},
    "centred": {"grid": {"x": [-4, 12], "cells": 120, "modes": 150, "scale": 1.2, "p0": -1}},
    "averages": {"time.method": "crank-nicolson"},
}


def simulation_on(name, world):
    comm = Communicator(world)
    return build_simulation(load_case(changed(WELL, GRIDS[name])), comm, WarningLog(comm))


@pytest.mark.parametrize(
    ("old", "new"),
    [("plain", "wider"), ("wider", "plain"), ("plain", "centred"), ("centred", "wider"), ("wider", "averages")],
)
def test_a_state_is_carried_over(comm, old, new):
    with simulation_on(old, comm) as simulation:
        copy = StateCopy.of(simulation.subdomain)
    with simulation_on(new, comm) as simulation:
        state = simulation.subdomain.state
        expected = state.copy()
        state[:] = 0
        copy.carry_to(simulation.subdomain)
        error, size = comm.allreduce(np.array([np.sum((state - expected) ** 2), np.sum(expected**2)]))
    assert np.sqrt(error / size) < 1e-5
