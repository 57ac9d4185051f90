"""Pictures of two dimensions, and movies from frames."""

import numpy as np
import pytest
from PIL import Image

import pvn
from pvn.cli import main
from pvn.plots.curves import spectrum_figure
from pvn.plots.density import density_figure
from pvn.plots.phase_space import wigner_figure
from pvn.plots.runs import open_runs, with_whole_states
from pvn.plots.scales import LOGARITHMIC
from pvn.results import stored_state
from tests.support import entangled
from tests.support.cases import WELL

ATOMIC = {"units": "atomic", "hbar": f"{entangled.HBAR} hbar_0"}


@pytest.fixture
def plane(folder, comm):
    return str(entangled.write(folder / "plane", comm, snapshots=(0.0, 1.0), frames=(0.0, 0.5), changes=ATOMIC))


def pixels(axes):
    """Return the points across and up, and the values that a panel shows."""
    (image,) = axes.images
    values, (left, right, bottom, top) = np.asarray(image.get_array()).T, image.get_extent()
    across, up = ((np.arange(count) + 0.5) / count for count in values.shape)
    return left + across * (right - left), bottom + up * (top - bottom), values


def test_the_density_is_drawn_to_scale_on_level_sets_of_the_potential(plane, monkeypatch):
    monkeypatch.setattr(stored_state, "PIECE", 2**15)
    figure = density_figure(open_runs([plane], None))
    for axes, t in zip(figure.axes, (0, 0.5, 1), strict=False):
        x1, x2, values = pixels(axes)
        assert np.abs(values - entangled.density(x1, x2, t)).max() < 1e-4
        assert axes.bbox.width / axes.bbox.height == pytest.approx(np.ptp(x1) / np.ptp(x2), rel=0.02)
    paths = [path for lines in figure.axes[0].collections for path in lines.get_paths()]
    assert len(paths) >= 7
    for x1, x2 in (path.vertices.T for path in paths):
        assert np.ptp(x1**2 / 2 + x2**2 + x1 * x2 / 4) < 1e-3
    assert (figure.axes[0].get_ylabel(), figure.axes[-1].get_ylabel()[:32]) == (
        "$x_2$ [bohr]",
        r"$\rho(x_1, x_2)$ [1/bohr$^{2}$],",
    )


def test_each_coordinate_has_its_wigner_function(plane):
    (run,) = open_runs([plane], [0.5])
    for a in (0, 1):
        axes, bar = wigner_figure([run.coordinate(a + 1)], scale=LOGARITHMIC).axes
        x, p, values = pixels(axes)
        assert np.abs(values - entangled.reduced_wigner(a, x, p, 0.5)).max() < 1e-4
        assert bar.get_ylabel() == f"$W_{a + 1}(x_{a + 1}, p_{a + 1})$ [1/ħ]"


def test_the_spectrum_of_each_axis_comes_from_snapshots(plane):
    assert not with_whole_states(open_runs([plane], [0.5]), [0.5])
    runs = with_whole_states(open_runs([plane], None), None)
    assert [snapshot.t for snapshot in runs[0].snapshots] == [0, 1]
    squares = (np.abs(runs[0].snapshots[0].R) ** 2).sum(axis=(0, 1))
    first, second = (axes.lines[0].get_ydata() ** 2 for axes in spectrum_figure(runs).axes)
    assert (first[1], second[1]) == pytest.approx(np.array([squares[2:4].sum(), squares[:, 2:4].sum()]) / squares.sum())


@pytest.mark.slow
def test_the_command_compares_runs_that_are_still_going(plane, folder, comm):
    entangled.write(folder / "other", comm, snapshots=(), frames=(0.0,))
    (folder / "other" / "series.csv").write_text("t,x1_mean\n0,0.4\n")
    assert main(["plot", plane, "other", "--movie", "--scale", "log", "--times", "0"]) == 0
    names = {"density", "wigner-1", "wigner-2", "moments-1", "moments-2", "series", "spectrum", "movie"}
    assert {path.stem for path in (folder / "plots").iterdir()} == names
    with Image.open("plots/movie.gif") as movie:
        assert movie.n_frames == 3


@pytest.mark.slow
def test_one_dimension_has_a_movie_from_frames_and_is_not_compared_with_two(run, plane):
    run(WELL, {"time.end": 0.4, "output.snapshots": [0, 0.3], "output.frames": [0, 0.1, 0.2, 0.4]}, "line")
    assert main(["plot", "line", "--movie", "--times", "0.1"]) == 0
    with Image.open("line/plots/wigner.gif") as movie:
        assert movie.n_frames == 5
    with pytest.raises(pvn.InputError, match="the same dimension"):
        open_runs(["line", plane], None)
