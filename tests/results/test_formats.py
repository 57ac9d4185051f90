"""Results stored by released versions. tests/data/format-N is never regenerated: a new version gets a new folder."""

import shutil

import h5py
import numpy as np
import pytest

import pvn
from pvn.results.state_file import FORMAT_VERSION
from tests.support.command import ROOT


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, folder):
    return shutil.copytree(ROOT / "tests" / "data" / f"format-{request.param}", folder / "stored")


def packet(x, t):
    """The density of the first coordinate. Where there is a second, it is at rest."""
    return np.exp(-((x - np.cos(t)) ** 2) / 2) / np.sqrt(2 * np.pi)


def test_they_open_whole(stored):
    result = pvn.load(stored)
    snapshot = result.snapshot(0.5).reduced(1)
    assert snapshot.wigner(-np.sin(0.5))[:, 0] * np.sqrt(2 * np.pi) == pytest.approx(packet(snapshot.x, 0.5), abs=1e-5)
    x_mean = result.series["x1_mean" if "x1_mean" in result.series else "x_mean"]
    assert x_mean == pytest.approx(np.cos(result.series["t"]), abs=1e-5)
    assert result.summary["status"] == "stopped"


def test_their_checkpoints_continue(stored):
    result = pvn.run(stored / "case.yaml", stored, restart=True)
    assert (result.summary["first_step"], result.summary["warnings"]) == (7, [])
    assert result.series["t"] == pytest.approx(np.linspace(0, 1, 11))
    for state in (result.snapshot(1), *result.frames()):
        first = state.reduced(1)
        assert first.rho == pytest.approx(packet(first.x, state.t), abs=1e-5)


def test_a_run_continued_from_them_equals_an_unbroken_one(stored):
    unbroken = pvn.run(stored / "case.yaml", "unbroken")
    continued = pvn.run(stored / "case.yaml", stored, restart=True)
    assert (continued.summary["first_step"], continued.summary["steps"]) == (7, unbroken.summary["steps"])
    assert continued.times.tolist() == unbroken.times.tolist()
    assert continued.frame_times.tolist() == unbroken.frame_times.tolist()
    assert continued.series.keys() == unbroken.series.keys()
    for name, column in unbroken.series.items():
        assert continued.series[name] == pytest.approx(column, abs=1e-9), name
    for found, expected in zip(continued.snapshots(), unbroken.snapshots(), strict=True):
        assert np.abs(found.R - expected.R).max() < 1e-9


def test_a_file_has_the_lowest_version_that_describes_it(stored, request):
    for path in pvn.run(stored / "case.yaml", "anew").directory.glob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == request.node.callspec.params["stored"]


def test_a_newer_format_is_refused(stored):
    with h5py.File(max(stored.glob("snapshot-*.h5")), "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(pvn.InputError, match="newer pvn"):
        pvn.load(stored).snapshot()
