"""A state is carried from one grid to another, and then is what that grid would have made of it."""

import numpy as np
import pytest

from pvn.case import load_case
from pvn.diagnostics.warning_log import WarningLog
from pvn.parallel import regrid
from pvn.parallel.communicator import Communicator
from pvn.parallel.regrid import StateCopy
from pvn.simulation import build_simulation
from tests.support.cases import WELL, changed
from tests.support.plane import PLANE

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]
GRIDS = {
    "plain": {},
    "wider": {"grid": {"x": [-9, 7], "cells": 111, "modes": 64, "scale": 1.5}},
    "centred": {"grid": {"x": [-4, 12], "cells": 120, "modes": 150, "scale": 1.2, "p0": -1}},
    "averages": {"time.method": "crank-nicolson"},
}
PLANES = {
    "plane": {},
    "other plane": {
        "grid": {"x": [[-3, 6], [-5.5, 4]], "cells": [29, 33], "modes": [26, 23], "scale": 1.8, "p0": [0, 0.6]}
    },
}


def simulation_on(name, world):
    comm = Communicator(world)
    case = changed(PLANE, PLANES[name]) if name in PLANES else changed(WELL, GRIDS[name])
    return build_simulation(load_case(case), comm, WarningLog(comm))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("plain", "wider"),
        ("wider", "plain"),
        ("plain", "centred"),
        ("centred", "wider"),
        ("wider", "averages"),
        ("plane", "other plane"),
    ],
)
def test_a_state_is_carried_over(comm, old, new, monkeypatch):
    monkeypatch.setattr(regrid, "_CHUNK", 50_000)  # so that the modes go in several rounds
    with simulation_on(old, comm) as simulation:
        copy = StateCopy.of(simulation.subdomain)
    with simulation_on(new, comm) as simulation:
        state = simulation.subdomain.state
        expected = state.copy()
        state[:] = 0
        copy.carry_to(simulation.subdomain)
        error, size = comm.allreduce(np.array([np.sum((state - expected) ** 2), np.sum(expected**2)]))
    assert np.sqrt(error / size) < 1e-5
