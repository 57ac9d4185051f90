"""Samples of a function that may jump, which integrate it as if they knew where.

The first axis of the function's result goes with its argument; it may have others.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from pvn.numerics.interpolation import NEIGHBOURS, TAPS, interpolation_weights

# A rise between two samples is a jump if it is this many times its two neighbours together. Empirical: a smooth
# function gives about ½.
_SUDDEN = 4
_NOISE = 1e-9  # of the largest value: a smaller rise may be rounding. Empirical
_BISECTIONS = 24  # which place a jump to 2⁻²⁴ = 6e-8 of the spacing


def midpoints(count: int) -> np.ndarray:
    """Return the middles of `count` equal parts of the interval from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def sampled(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    """Return values at evenly spaced points that stand for the means over the intervals round them.

    Plain samples move a jump from its place ξ to the edge e between two intervals. So ξ is found by bisection, and the
    interval that holds it gains (f(ξ+) − f(ξ−)) · (e − ξ)/spacing.
    """
    values = np.array(function(points), dtype=float)
    rises = np.r_[0, _row_sizes(np.diff(values, axis=0)), 0]
    neighbours = rises[:-2] + rises[2:]
    before = np.flatnonzero(rises[1:-1] > _SUDDEN * neighbours + _NOISE * np.abs(values).max())
    if not before.size:
        return values

    after = before + 1
    left, right = points[before], points[after]
    at_left, at_right = values[before], values[after]
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        at_middle = function(middle)
        is_left = _row_sizes(at_middle - at_left) > _row_sizes(at_right - at_middle)
        right[is_left], at_right[is_left] = middle[is_left], at_middle[is_left]
        left[~is_left], at_left[~is_left] = middle[~is_left], at_middle[~is_left]

    edges = (points[before] + points[after]) / 2
    places = (left + right) / 2
    shares = (edges - places) / (points[1] - points[0])
    holders = np.where(places > edges, after, before)
    np.add.at(values, holders, ((at_right - at_left).T * shares).T)
    return values


def band_limited(
    function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, spacing: float, samples: int
) -> np.ndarray:
    """Return values at evenly spaced points that integrate `function` against any well resolved one, jumps and all.

    A resolved g is Σ_j g_j L_j(x), where L_j(x) is the weight of point j in interpolation at x. So

        ∫ f g dx = spacing · Σ_j f_j g_j,      with f_j = ∫ f L_j dx / spacing.

    The f_j are taken by the midpoint rule, with `samples` points in each interval.
    """
    fractions, weights = midpoints(samples), _quadrature_weights(samples)
    intervals = np.arange(-NEIGHBOURS[-1], len(points) - NEIGHBOURS[0])  # all in which some L_j is not zero
    starts = points[0] + intervals * spacing
    values = sampled(function, (starts[:, None] + fractions * spacing).ravel())
    values = values.reshape(len(starts), samples, *values.shape[1:])

    by_tap = np.tensordot(weights, values, (0, 1))
    result = np.zeros((len(points), *values.shape[2:]))
    for tap in range(TAPS):
        first = TAPS - 1 - tap  # the row of the interval that reads point 0 through this tap
        result += by_tap[tap, first : first + len(points)]
    return result


@cache
def _quadrature_weights(samples: int) -> np.ndarray:
    """Return L_j/samples, with a row for each midpoint in an interval and a column for each point j that it reads."""
    return interpolation_weights(midpoints(samples))[1] / samples


def _row_sizes(rows: np.ndarray) -> np.ndarray:
    """Return the largest modulus in each row."""
    sizes = np.abs(rows).reshape(len(rows), -1)
    return sizes[:, 0] if sizes.shape[1] == 1 else sizes.max(axis=1)
