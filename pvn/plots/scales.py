"""The colour scales of W, which are symmetric about a white zero, and of the density."""

import math
from collections.abc import Callable
from typing import NamedTuple

from matplotlib.colors import LogNorm, Normalize, SymLogNorm

from pvn.plots.ranges import BULK, Framing

_DECADES = 4  # more would show the errors of a usual run, and leave fewer colours for each decade
_LINEAR_WIDTH = 0.9  # matplotlib's `linscale` at which the part from zero to the first power is as wide as a decade


class Scale(NamedTuple):
    """`norm` takes the largest magnitude, and returns the map from values to colours. `ticks` takes the same."""

    norm: Callable[[float], Normalize]
    ticks: Callable[[float], list[float] | None]  # of the colour bar; None leaves them to matplotlib
    framing: Framing
    density_norm: Callable[[float], Normalize]


def _linear(limit: float) -> Normalize:
    limit = limit or 1.0
    return Normalize(-limit, limit)


def _logarithmic(limit: float) -> Normalize:
    """Logarithmic in |W| down to a power of ten, so that the colour bar has a tick there, and linear below it."""
    limit = limit or 1.0
    return SymLogNorm(_powers(limit)[0], _LINEAR_WIDTH, vmin=-limit, vmax=limit, base=10)


def _logarithmic_ticks(limit: float) -> list[float]:
    """Matplotlib's own may include a power inside the linear part, whose label would lie on that of zero."""
    powers = _powers(limit or 1.0)
    return [*(-power for power in reversed(powers)), 0.0, *powers]


def _powers(limit: float) -> list[float]:
    """Return the powers of ten that the scale spans, the least first."""
    nearest = round(math.log10(limit))
    return [10.0**n for n in range(nearest - _DECADES, nearest + 1) if 10.0**n <= limit]


def _linear_density(peak: float) -> Normalize:
    return Normalize(0, peak if peak > 0 else 1.0)


def _logarithmic_density(peak: float) -> Normalize:
    peak = peak if peak > 0 else 1.0
    return LogNorm(peak * 10.0**-_DECADES, peak)


LINEAR = Scale(_linear, lambda _: None, BULK, _linear_density)
# Filaments lie outside the bulk, so the picture has to reach as far as they show.
LOGARITHMIC = Scale(
    _logarithmic, _logarithmic_ticks, Framing(visible=10.0**-_DECADES, p_tail=10.0**-_DECADES), _logarithmic_density
)
SCALES = {"linear": LINEAR, "log": LOGARITHMIC}
