import numpy as np
import pytest

from pvn.grid import Axis
from pvn.integrators.splitting.plane.spectral import heat_kernels, shift_kernels
from pvn.kernels import self_check_plane
from pvn.kernels.convolution import Convolution, Piece, Sweeps
from pvn.kernels.library import available
from pvn.kernels.plane_kick import new_cells
from pvn.numerics.basis import HermiteBasis
from tests.support.two_axes import normal


def convolved(values, kernels):
    """Return a column for each kernel."""
    state = new_cells((len(values), 1), (1, len(kernels)))
    state[:] = values[:, None, None, None]
    Sweeps([(Convolution(kernels, np.arange(len(kernels))), [Piece.of_state(state, 0)])]).run(range(1))
    return state[:, 0, 0]


def axis_of(cells, periodic):
    return Axis((0, cells), cells, HermiteBasis(2, 1.0), 1.0, periodic)


@pytest.mark.parametrize("kernel", available())
def test_the_kernels_follow_their_formulas(monkeypatch, kernel):
    monkeypatch.setenv("PVN_KERNEL", kernel)
    for name, found, expected in self_check_plane.comparisons(np.random.default_rng(1)):
        assert np.abs(found - expected).max() < 1e-13 * np.abs(expected).max(), name


@pytest.mark.parametrize("kernel", available())
def test_a_periodic_shift_of_any_length_is_exact_for_every_wave(monkeypatch, kernel):
    monkeypatch.setenv("PVN_KERNEL", kernel)
    distances = np.array([0, 0.3, -2.5, 1000.7])
    for cells in [*range(2, 66), 256, 301]:
        j, kappa = np.arange(cells), 2 * np.pi * np.fft.rfftfreq(cells)
        phases = np.where(np.isclose(kappa, np.pi), 0, np.random.default_rng(0).uniform(0, 6, len(kappa)))
        start, moved = (np.cos(np.multiply.outer(x, kappa) + phases).mean(-1) for x in (j, j[:, None] - distances))
        assert np.abs(convolved(start, shift_kernels(axis_of(cells, True), distances)) - moved).max() < 1e-12, cells


def test_nothing_wraps_round_a_zero_boundary():
    x, axis = np.arange(50.0), axis_of(50, False)
    for distances in ([0.4, -7.3], [30.5, -49.2, 70.1, 1e9]):
        found = convolved(normal(x, 25, 3), shift_kernels(axis, np.array(distances)))
        assert np.abs(found - normal(x[:, None] - distances, 25, 3)).max() < 1e-13
    for sigma in (0.2, 5, 300):
        found = convolved(normal(x, 25, 3), heat_kernels(axis, sigma))[:, 0]
        assert np.abs(found - normal(x, 25, np.hypot(3, sigma))).max() < 1e-13
