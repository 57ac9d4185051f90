"""Interpolation between equally spaced points, by a Kaiser-windowed sinc. docs/method.md gives its accuracy."""

from functools import cache

import numpy as np
import scipy

# Empirical: together these are right to 2e-10 for waves longer than 3.2 cells. A larger β lowers that error and
# narrows that band; more taps widen the band, and cost time and ghost cells.
TAPS = 48
_KAISER_BETA = 24.0
_PRECISE_BETA = 32.0  # right to 1e-14, but only for waves longer than 4 cells
_WINDOW_TERMS = 14  # which give the window to rounding

NEIGHBOURS = np.arange(1 - TAPS // 2, TAPS // 2 + 1)  # the cells that a position between cells 0 and 1 reads

_UPWIND = 2.0  # e-folds of the shortest wave for each cell moved. Empirical: more costs accuracy, and reflects more

# Centre values from cell averages, to sixth order: 1 − δ²/24 + 3δ⁴/640, where δ² is the second difference.
_UNDO_AVERAGE = np.array([9, -116, 2134, -116, 9]) / 1920


@cache
def _high_pass(beta: float) -> np.ndarray:
    """Return TAPS − 1 centred weights that pass the shortest wave, (−1)^n, unchanged, and no long wave.

    They are those of a smoothing window, with alternating signs. Its factor [1, 2, 1] then makes a double zero at wave
    number 0, which keeps the window's ripple off the longest waves.
    """
    window = np.convolve(np.kaiser(TAPS - 3, beta), [1, 2, 1])
    return window / window.sum() * (-1.0) ** NEIGHBOURS[:-1]


@cache
def _window_series(beta: float) -> np.ndarray:
    """Return c, such that Kaiser's window at the cell n is Σ_j c[j, n] T_j(2f − 1) for a position f from 0 to 1.

    The Chebyshev polynomials T_j cost far less than I_0 does. The window is so smooth that few are needed.
    """
    angles = np.pi * (np.arange(_WINDOW_TERMS) + 0.5) / _WINDOW_TERMS
    distances = (np.cos(angles)[:, None] + 1) / 2 - NEIGHBOURS
    windows = np.i0(beta * np.sqrt(1 - (distances * (2 / TAPS)) ** 2))
    return np.linalg.solve(np.cos(np.outer(angles, np.arange(_WINDOW_TERMS))), windows)


def interpolation_weights(positions: np.ndarray, beta: float = _KAISER_BETA) -> tuple[np.ndarray, np.ndarray]:
    """For positions counted in cells, return the first of the TAPS cells that each one reads, and their weights.

    The weights add up to 1, and that of a cell at the distance d is proportional to

        sin(πd)/d · I_0(β √(1 − (2d/TAPS)²)).
    """
    below = np.floor(positions)
    fraction = (positions - below)[:, None]
    distance = fraction - NEIGHBOURS

    # sin π(f − n) = (−1)^n sin πf, and sin πf = sin π(1 − f). The smaller argument keeps the digits of a small sine.
    sine = np.sin(np.pi * np.minimum(fraction, 1 - fraction)) * (-1.0) ** NEIGHBOURS
    sinc = np.divide(sine, distance, out=np.full_like(distance, np.pi), where=distance != 0)
    window = np.cos(np.arccos(2 * fraction - 1) * np.arange(_WINDOW_TERMS)) @ _window_series(beta)
    return below.astype(np.int64) + NEIGHBOURS[0], _normalised(sinc * window)


def shift_weights(positions: np.ndarray, precise: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """As `interpolation_weights`, with the shortest waves damped in proportion to the distance, as upwinding does.

    Those waves run backward under any finite stencil. Undamped, they would carry what reaches a wall back into the box.
    At the distance d from the nearest cell, interpolation multiplies the shortest wave by cos πd. Subtracting

        (1 − exp(−_UPWIND |d|)) cos πd

    times a high-pass filter centred on that cell leaves exp(−_UPWIND |d|) cos πd.
    """
    beta = _PRECISE_BETA if precise else _KAISER_BETA
    first, weights = interpolation_weights(positions, beta)
    fraction = positions - np.floor(positions)
    nearest = np.round(fraction)
    distance = fraction - nearest
    strength = -np.expm1(-_UPWIND * np.abs(distance)) * np.cos(np.pi * distance)
    high_pass = np.where(nearest[:, None] == 0, np.r_[_high_pass(beta), 0], np.r_[0, _high_pass(beta)])
    return first, _normalised(weights - strength[:, None] * high_pass)


def weights_for_averages(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `interpolation_weights`, for cells that hold averages and not the values at their centres."""
    first, weights = interpolation_weights(positions)
    reach = len(_UNDO_AVERAGE) // 2
    padded = np.pad(weights, ((0, 0), (reach, reach)))
    return first - reach, scipy.ndimage.convolve1d(padded, _UNDO_AVERAGE, mode="constant")


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)
