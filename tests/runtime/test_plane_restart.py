"""Runs of two dimensions: the callback, frames, and a restart on another number of ranks."""

import numpy as np
import pytest

import pvn
from tests.support.command import pvn_command, write_case
from tests.support.two_axes import normal

pytestmark = pytest.mark.timeout(120)
# A mixed packet that keeps its shape, while its centre circles in the well.
CIRCLING = {
    "hbar": 1,
    "potential": "(x1**2 + x2**2)/2",
    "initial": {"gaussian": {"x0": [1, 0], "p0": [0, 0.5], "sigma_x": 1, "sigma_p": 1}},
    "grid": {"x": [[-6, 7], [-6, 6.5]], "cells": [25, 23], "modes": [12, 10], "scale": 1},
    "time": {"end": 1, "step": 0.1},
    "output": {"snapshots": [0, 1], "frames": [0, 0.2, 0.5, 0.8, 1]},
}


def density(x1, x2, t):
    return np.outer(normal(x1, np.cos(t), 1), normal(x2, 0.5 * np.sin(t), 1))


@pytest.mark.mpi
def test_the_callback_sees_its_own_cells(run, comm):
    steps = []
    result = run(CIRCLING, {"time.end": 0.2, "output": {"frames": [0.2]}}, callback=steps.append)
    last, frame = steps[-1], result.frame()
    cells = (len(last.x1), len(last.x2))
    assert isinstance(last, pvn.Step) and comm.allreduce(last.rho.size) == 25 * 23
    assert (last.R.shape, last.rho_u.shape) == ((*cells, 12, 10), (2, *cells))
    assert last.rho == pytest.approx(density(*last.x, 0.2), abs=1e-4)
    assert last.rho_u[1] == pytest.approx(0.5 * np.cos(0.2) * last.rho, abs=1e-4)
    assert frame.reduced(2).expectation("p") == pytest.approx(last.series["p2_mean"], abs=1e-9)


@pytest.mark.slow
def test_a_restart_on_three_ranks_equals_an_unbroken_run(run):
    unbroken = run(CIRCLING)
    run(CIRCLING, output="out", callback=lambda step: step.step == 5)
    done = pvn_command(write_case(CIRCLING), "--output", "out", "--restart", ranks=3)
    assert done.returncode == 0, done.stderr
    result = pvn.load("out")
    assert (result.summary["first_step"], result.summary["ranks"]) == (5, 3)
    assert np.abs(result.snapshot().R - unbroken.snapshot().R).max() < 1e-11
    assert result.frame_times.tolist() == CIRCLING["output"]["frames"]
    for found, expected in zip(result.frames(), unbroken.frames(), strict=True):
        assert found.rho == pytest.approx(density(found.x1, found.x2, found.t), abs=1e-4)
        assert np.abs(found.reduced(2).R - expected.reduced(2).R).max() < 1e-11


@pytest.mark.mpi
@pytest.mark.parametrize(
    "change",
    [{"grid.x": [[-6, 7], [-6, 7]]}, {"grid.boundary": ["periodic", "zero"]}, {"potential": lambda x1, x2: x1 * x1}],
    ids=lambda change: next(iter(change)),
)
def test_a_restart_cannot_change_an_axis_or_a_function_of_both(run, change):
    short = {"time.end": 0.1, "output": {}, "potential": lambda x1, x2: x1 * x2, "grid.boundary": ["zero", "periodic"]}
    run(CIRCLING, short, "out")
    with pytest.raises(pvn.CaseError, match=f"{next(iter(change))}: a restart cannot change it"):
        run(CIRCLING, short | change, "out", restart=True)
    assert run(CIRCLING, short | {"time.end": 0.2}, "out", restart=True).summary["first_step"] == 1


def test_frames_before_a_restart_are_said_to_be_unused(run):
    run(CIRCLING, {"time.end": 0.2, "output": {}}, "out")
    result = run(CIRCLING, {"time.end": 0.3, "output": {"frames": [0.1, 0.3]}}, "out", restart=True)
    assert "output.frames has 1 times before t = 0.2" in result.summary["warnings"][0]
