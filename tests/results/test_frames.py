"""Frames: what they hold, how they go through restarts, and the room that a run's files take."""

import shutil

import numpy as np
import pytest

import pvn
from pvn.case import load_case
from pvn.parallel import storage
from pvn.parallel import subdomain as subdomain_module
from pvn.results import folder as names
from pvn.results.disk import DiskUse, predict_disk_use, require_room
from pvn.results.snapshot import state_of
from tests.support import entangled
from tests.support.cases import changed

pytestmark = pytest.mark.timeout(60)
P = np.linspace(-3, 3, 13)
FREE = {
    "hbar": 1,
    "potential": 0,
    "initial": {"gaussian": {"p0": 1, "sigma_x": 1, "sigma_p": 0.5}},
    "grid": {"x": [-8, 9], "cells": 64, "modes": 48, "scale": 1.6},
    "time": {"end": 1, "step": 0.1, "method": "splitting"},
    "output": {"snapshots": [0, 0.4], "frames": [0, 0.2, 0.4, 0.6, 0.8, 1]},
}


def free_wigner(x, t):
    return np.exp(-((x[:, None] - P * t) ** 2) / 2 - 2 * (P - 1) ** 2) / np.pi


@pytest.mark.mpi
@pytest.mark.parametrize("modes", [64, 400], ids=["in modes", "at momenta"])
def test_a_frame_of_one_dimension_is_a_small_snapshot(run, modes):
    result = run(FREE, {"grid.modes": modes})
    assert result.frame_times == pytest.approx(FREE["output"]["frames"]) and result.times.tolist() == [0, 0.4]
    for frame in result.frames():
        assert frame.wigner(P) == pytest.approx(free_wigner(frame.x, frame.t), abs=1e-5)
    frame, snapshot = result.frame(0.4), result.snapshot(0.4)
    assert np.array_equal(frame.rho, snapshot.rho) and np.abs(frame.R - snapshot.R).max() < 1e-7
    assert frame.path.stat().st_size < 0.4 * snapshot.path.stat().st_size
    with pytest.raises(pvn.InputError, match="the time of a frame"):
        result.frame(0.3)


def test_a_frame_holds_values_beyond_single_precision(run):
    frame = run(
        FREE, {"initial": {"wigner": "1e60*exp(-x**2/2 - 2*(p - 1)**2)/pi"}, "time.end": 0.4, "output.frames": [0]}
    ).frame()
    assert frame.wigner(P) / frame.expectation("1") == pytest.approx(free_wigner(frame.x, 0), abs=1e-5)


@pytest.mark.mpi
@pytest.mark.parametrize("driver", ["", "serial"])
@pytest.mark.parametrize("cut", [1, -1], ids=["first axis cut", "second axis cut"])
def test_a_frame_of_two_dimensions(comm, folder, monkeypatch, driver, cut):
    monkeypatch.setenv("PVN_HDF5", driver)
    monkeypatch.setattr(subdomain_module, "blocks_along_axes", lambda *_: (comm.size, 1)[::cut])
    monkeypatch.setattr(storage, "_PIECE", 22 * 25 * 80)
    monkeypatch.setattr(storage, "_MESSAGE", 100_003)
    result = pvn.load(entangled.write(folder / "out", comm, snapshots=(0.5,), frames=(0.5,)))
    frame, snapshot = result.frame(), result.snapshot()
    assert frame.rho == pytest.approx(entangled.density(frame.x1, frame.x2, 0.5), abs=1e-6)
    assert np.array_equal(frame.rho_u, snapshot.rho_u) and np.array_equal(frame.rho_e, snapshot.rho_e)
    for a in (0, 1):
        part = frame.reduced(a + 1)
        assert part.wigner(P) == pytest.approx(entangled.reduced_wigner(a, part.x, P, 0.5), abs=1e-5)
        assert np.abs(part.R - snapshot.reduced(a + 1).R).max() < 1e-14
    assert frame.path.stat().st_size < snapshot.path.stat().st_size / 100
    with pytest.raises(pvn.InputError, match="is a frame"):
        frame.purity()


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ([0, 0.2, 0.4, 0.6, 0.8, 1], [0, 0.2, 0.4, 0.6, 0.8, 1]),
        ([0.1, 0.4, 0.5, 0.9], [0, 0.2, 0.4, 0.5, 0.9]),
        (None, [0, 0.2, 0.4]),
    ],
    ids=["the same", "others", "none"],
)
def test_a_restart_keeps_the_frames_before_it_and_replaces_the_rest(run, on_root, asked, expected):
    killed = run(FREE, output="out", callback=lambda step: step.step == 8)
    on_root(lambda: [path.unlink() for path in names.listing(killed.directory, "checkpoint")])
    result = run(FREE, {"output.frames": asked}, "out", restart=True)
    assert result.summary["first_step"] == 4 and result.frame_times == pytest.approx(expected)
    assert [names.number(frame.path) for frame in result.frames()] == list(range(len(expected)))
    assert result.frame().wigner(P) == pytest.approx(free_wigner(result.frame().x, expected[-1]), abs=1e-5)


@pytest.mark.mpi
@pytest.mark.parametrize("driver", ["", "serial"])
def test_a_frame_that_fails_on_one_rank_leaves_no_file(run, comm, folder, monkeypatch, driver):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setenv("PVN_HDF5", driver)
    if comm.rank == comm.size - 1:
        monkeypatch.setattr(storage.frame_file, "extents", fail)
    with pytest.raises(pvn.RunError, match=r"frame-00000\.h5.*No space left"):
        run(FREE, output="out")
    assert not [*folder.glob("out/*.h5"), *folder.glob("out/.partial*")]


def test_the_bytes_are_predicted_and_the_states_removed(run):
    result = run(FREE)
    case, grid = load_case(FREE), state_of(result.snapshot()).grid
    use = predict_disk_use(case, grid)
    assert (use.snapshots, use.frames, use.checkpoints) == (2, 6, 1)
    assert use.total == pytest.approx(sum(path.stat().st_size for path in result.directory.glob("*.h5")), rel=0.1)
    assert use.peak == use.total + 2 * use.snapshot_bytes
    rest = predict_disk_use(case, grid, after=0.4)
    assert (rest.snapshots, rest.frames, rest.checkpoints) == (0, 3, 1)
    names.remove_states(result.directory)
    assert not list(result.directory.glob("*.h5"))


def test_the_bytes_are_predicted_in_two_dimensions(folder, comm):
    result = pvn.load(entangled.write(folder / "out", comm, frames=(0.0,)))
    use = predict_disk_use(load_case(changed(entangled.CASE, {"output.frames": [0]})), entangled.grid_of())
    assert use.snapshot_bytes == pytest.approx(result.snapshot().path.stat().st_size, rel=1e-3)
    assert use.frame_bytes == pytest.approx(result.frame().path.stat().st_size, rel=0.1)


def test_files_that_cannot_fit_are_refused(folder):
    free, missing = shutil.disk_usage(folder).free, folder / "not" / "yet"
    require_room(DiskUse(2, 10, 1, 1000, 100), missing)
    with pytest.raises(pvn.CaseError, match=r"output\.snapshots.* in 3 snapshots of .* free"):
        require_room(DiskUse(3, 0, 0, free, 100), missing)
    with pytest.raises(pvn.CaseError, match=r"output\.frames"):
        require_room(DiskUse(1, 200, 0, 1000, free // 100), missing)
    assert str(DiskUse(2, 1, 0, 999_900, 512)) == "2 MB in 2 snapshots of 1 MB, 1 frame of 512 B"
    assert not any(folder.iterdir())
