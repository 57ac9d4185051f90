"""Finding where a function of x1, x2, v1 and v2 lies, in any units. A lattice fine enough for that would be too large.

A cloud of evenly scattered points finds its lobes. Walkers start from those, and spread over each lobe by Metropolis's
rule. The seed is fixed, so every rank finds the same. The counts are empirical.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pvn.numerics.sampling import midpoints
from pvn.physics.states.survey import COARSE_SIZES

_CLOUD, _SCANNED_PLACES = 2**18, 256
_E_FOLDS = 7  # v = unit · sinh(u), for |u| up to this. The cloud then reaches 270 times as far as the bulk
_WALKERS, _SWEEPS = 384, 300
_POWERS = (1.0, 0.5, 0.25, 0.125)  # of |f|², which each quarter of the walkers samples. The low ones reach the tails
_SHORTEST_STEP = 1e-3  # of a side of the box, or of the bulk
_GENERATOR = 1.1673039782614187  # the root of g⁵ = g + 1. Multiples of its inverse powers fill a 4-cube evenly


class Found(NamedTuple):
    points: np.ndarray  # x1, x2, v1 and v2, with a column for each of some points that stand for the function
    square: float  # about ∫ |f|² over the box and all v


def search(
    function: Callable[..., np.ndarray], boxes: Sequence[tuple[float, float]], guesses: Sequence[float]
) -> Found:
    """Search the boxes in x, and all v. `guesses` has sizes of v at which to look if all else fails."""
    cube = (0.5 + np.arange(_CLOUD) / _GENERATOR ** np.arange(1, 5)[:, None]) % 1
    left, right = np.array(boxes).T[:, :, None]
    units = _bulks(function, left + (right - left) * cube[:2, :_SCANNED_PLACES], guesses)[:, None] / 2

    def cloud(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points that fill a box in x and u, with |f| there and the volume in x and v for which each stands."""
        points = low + (high - low) * cube
        volumes = np.prod(high - low) / _CLOUD * np.prod(units * np.cosh(points[2:]), axis=0)
        points[2:] = units * np.sinh(points[2:])
        return points, np.abs(function(*points)), volumes

    widest = np.full((2, 1), _E_FOLDS)
    points, sizes, volumes = cloud(np.r_[left, -widest], np.r_[right, widest])
    if not sizes.any():
        return Found(points[:, :_WALKERS], 0.0)
    chances = np.cumsum(volumes * sizes ** (2 * min(_POWERS)))
    random = np.random.default_rng(0)
    chosen = random.permutation(np.searchsorted(chances, midpoints(_WALKERS) * chances[-1]))
    points, sizes = points[:, chosen], sizes[chosen]

    powers, longest = 2 * np.repeat(_POWERS, _WALKERS // len(_POWERS)), np.r_[right - left, 4 * units]
    for _ in range(_SWEEPS):
        trials = points + longest * _SHORTEST_STEP ** random.random(points.shape) * random.normal(size=points.shape)
        at_trials = np.abs(function(*trials)) * np.all((trials[:2] >= left) & (trials[:2] <= right), axis=0)
        moves = at_trials**powers > random.random(_WALKERS) * sizes**powers
        points[:, moves], sizes[moves] = trials[:, moves], at_trials[moves]

    reached = np.r_[points[:2], np.arcsinh(points[2:] / units)]
    _, sizes, volumes = cloud(reached.min(axis=1, keepdims=True), reached.max(axis=1, keepdims=True))
    with np.errstate(over="ignore"):
        return Found(points, float(sizes**2 @ volumes))


def _bulks(function: Callable[..., np.ndarray], x: np.ndarray, guesses: Sequence[float]) -> np.ndarray:
    """Return the size of v1 at which |f|² dv1 is largest where v2 is 0, and the same of v2."""
    bulks = np.array(guesses, dtype=float)
    v, zero = np.r_[-COARSE_SIZES, COARSE_SIZES], np.zeros(1)
    for a, pair in enumerate([(v, zero), (zero, v)]):
        with np.errstate(over="ignore"):
            weights = np.abs(function(*x[:, :, None], *pair)).max(axis=0) * np.sqrt(np.abs(v))
        if weights.any():
            bulks[a] = abs(v[weights.argmax()])
    return bulks
