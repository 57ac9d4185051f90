"""Whole runs in two dimensions: each warning names the axis at fault, and its advice works."""

import contextlib
import tracemalloc
import warnings

import numpy as np
import pytest

from pvn.case import load_case
from pvn.diagnostics.monitor import Monitor
from pvn.diagnostics.warning_log import WarningLog
from pvn.parallel.communicator import Communicator
from pvn.simulation import build_simulation
from tests.support.advice import advised_settings
from tests.support.cases import changed
from tests.support.plane_case import PLANE

pytestmark = pytest.mark.mpi

LANDAU = {
    "hbar": 0,
    "potential": 0,
    "mean_field": {"poisson": 1},
    "initial": {"wigner": "(1 + 1e-5*cos(x1/2)*cos(x2/2))*exp(-(p1**2 + p2**2)/2)/(2*pi)"},
    "grid": {"x": [0, "4*pi"], "boundary": "periodic", "cells": [6, 8], "modes": [40, 36]},
    "time": {"end": 12, "step": 0.5},
    "output": {"observables": {"wave": "cos(x1/2)*cos(x2/2)"}},
}


class Watcher(Monitor):
    def __init__(self, every):
        self.every, self.rows, self.frames = every, [], []

    def observe(self, now):
        self.rows.append(now.row)
        self.frames += [now.t] if now.at_frame else []


@contextlib.contextmanager
def built(comm, case, settings=()):
    comm = Communicator(comm)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with build_simulation(load_case(case, settings), comm, WarningLog(comm)) as simulation:
            yield simulation


def warned(comm, case, settings=(), monitors=()):
    with built(comm, case, settings) as simulation:
        simulation.march(monitors)
        return simulation.log.warnings


def test_a_good_grid_is_silent_and_pauses_at_its_frames(comm):
    watcher = Watcher(100)
    assert warned(comm, changed(PLANE, {"output.frames": [0, 0.4]}), monitors=[watcher]) == {}
    assert watcher.frames == [0, 0.4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "name", "words"),
    [
        ({"grid.x": [[-1.8, 4.2], [-4.6, 4.4]], "grid.cells": [18, 22]}, "wall", "along x1"),
        ({"grid.x": [[-4, 4.2], [-4.6, 2]], "grid.cells": [24, 16]}, "wall", "along x2"),
        ({"grid.cells": [11, 22]}, "cells", "x1"),
        ({"grid.cells": [24, 11]}, "cells", "x2"),
        ({"grid.modes": [4, 16]}, "modes", "x1"),
        ({"grid.modes": [18, 4]}, "modes", "x2"),
        ({"grid.filter": [1e10, 1]}, "filter", "along x1"),
        ({"grid.filter": [1, 1e10]}, "filter", "along x2"),
        ({"time": {"end": 12, "step": 2.4}}, "step", "time.step"),
        ({"potential": "x1**2/2 + 0.4*x2**2 + 0.4*x2*(t > 0.6)"}, "pulse", "time.breaks=[0.6]"),
        ({"potential": "x1**2/2 + 0.4*x2**2 + 0.1*sin(1.5*x1 + 1.5*x2)", "model": "taylor"}, "taylor", "nonlocal"),
        ({"environment": {"friction": [0, 0.1], "temperature": 0.4}}, "lindblad", "along x2"),
    ],
)
def test_a_spoilt_case_warns_and_the_advice_works(comm, changes, name, words):
    case = changed(PLANE, changes)
    found = warned(comm, case)
    assert list(found) == [name] and words in found[name]
    assert warned(comm, case, advised_settings(found[name])) == {}


@pytest.mark.slow
def test_a_wave_of_two_and_a_half_cells_is_resolved(comm):
    """Free streaming takes it as exp(−k²σp²t²/2m²)."""
    ring = {"grid.x": [0, "2*pi"], "grid.cells": [4, 10], "grid.modes": [4, 32], "time.end": 0.5}
    ring |= {"initial.wigner": "(1 + 0.1*cos(4*x2))*exp(-(p1**2 + p2**2)/2)/(2*pi)**3"}
    watcher = Watcher(1)
    case = changed(LANDAU, ring | {"mean_field": None, "output.observables": {"wave": "20*cos(4*x2)"}})
    assert warned(comm, case, monitors=[watcher]) == {}
    assert watcher.rows[-1]["wave"] == pytest.approx(np.exp(-2), abs=1e-7)


@pytest.mark.slow
def test_landau_damping(comm):
    """The least damped root of the dispersion relation, at the wave number √½, by Prony's method."""
    watcher = Watcher(1)
    warned(comm, LANDAU, monitors=[watcher])
    windows = np.lib.stride_tricks.sliding_window_view([row["wave"] for row in watcher.rows[8:]], 7)
    recurrence = np.linalg.lstsq(windows[:, :-1], -windows[:, -1], rcond=None)[0]
    frequencies = 1j * np.log(np.roots([1, *recurrence[::-1]]).astype(complex)) / 0.5
    assert np.abs(frequencies - (1.682893 - 0.402081j)).min() < 1e-3


@pytest.mark.slow
def test_the_checks_hold_one_copy_of_the_state(comm):
    changes = {"grid.cells": 32, "grid.modes": 40, "time.end": 0.25, "model": "taylor"}
    with built(comm, changed(PLANE, changes)) as simulation:
        tracemalloc.start()
        simulation.march()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1.1 * simulation.subdomain.state.nbytes + 8e6
