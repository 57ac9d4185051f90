"""A drift: over a time τ, free transport moves each momentum p by pτ/m, so W(x, p) ← W(x − pτ/m, p)."""

import numpy as np

from pvn.case import Case
from pvn.grid import Axis
from pvn.integrators.splitting.composition import DRIFTS
from pvn.kernels.library import CACHE_LINE, round_up
from pvn.kernels.stage import Shift
from pvn.numerics.interpolation import TAPS, shift_weights


def drifts(axis: Axis, q: np.ndarray, dt: float, factors: np.ndarray | float = 1.0) -> dict[float, Shift]:
    """Return the shifts of a step by their weights, for rows at the momenta p0 + q. Each row also gets its factor."""
    fractions = sorted(set(DRIFTS))
    distances = np.outer(fractions, axis.p0 + q) * (dt / (axis.mass * axis.dx))  # in cells
    if axis.periodic:
        distances -= axis.cells * np.round(distances / axis.cells)
    out_of_box = axis.cells + TAPS  # any longer shift reads only zeros too
    distances = np.clip(distances, -out_of_box, out_of_box).ravel()

    # A shift to the left is the mirror image of one to the right, so each stencil is worked out once.
    lengths, index = np.unique(np.abs(distances), return_inverse=True)
    first, weights = shift_weights(-lengths, axis.precise_shift)
    first, weights = np.r_[first, -(first + TAPS - 1)], np.vstack([weights, weights[:, ::-1]])
    index = np.where(distances < 0, index + len(lengths), index).reshape(len(fractions), len(q))
    return {
        fraction: Shift(first[rows], weights[rows] * np.reshape(factors, (-1, 1)))
        for fraction, rows in zip(fractions, index, strict=True)
    }


def ghost_cells(case: Case, axis: Axis) -> int:
    """Return how far the longest drift reads: the distance that it moves, half the stencil, and 2 for rounding."""
    fastest = (abs(axis.p0) + axis.representation.reach_p) / axis.mass
    distance = fastest * max(DRIFTS) * case.time.longest_step / axis.dx
    farthest = axis.cells / 2 if axis.periodic else axis.cells + TAPS
    return round_up(int(min(distance, farthest)) + TAPS // 2 + 2, CACHE_LINE)
