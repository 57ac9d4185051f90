"""Free transport and diffusion along a whole axis, exact for every wave that the cells hold.

Each multiplies the wave exp(iκj) by a response. Beyond a zero boundary lie enough empty cells to take all that leaves
the box, and they are emptied afterwards. The shortest wave, (−1)^j, stands for κ = ±π alike, and gets the mean of the
two responses: so a shift by d multiplies it by cos πd. No wave ever grows.
"""

import math
from collections.abc import Callable

import numpy as np

from pvn.grid import Axis
from pvn.kernels.convolution import fast_length, is_fast_length
from pvn.numerics.constants import GAUSSIAN_REACH

_GAP = 2  # empty cells beyond the farthest that anything moves, which keep the ripples of a cut from the other end
_WIDEST_SPREAD = 100  # boxes. Diffusion over more leaves under 1% in the box, spread evenly


def shift_kernels(axis: Axis, distances: np.ndarray) -> np.ndarray:
    """Return the kernels that move the state by these distances in cells. The response is exp(−iκd)."""
    stays = axis.periodic | (np.abs(distances) < axis.cells + _GAP)
    reach = np.abs(distances[stays]).max(initial=0)
    return _kernels(axis, lambda kappa: stays[:, None] * np.exp(-1j * np.outer(distances, kappa)), reach)


def heat_kernels(axis: Axis, sigma: float) -> np.ndarray:
    """Return the one kernel that spreads the state by a deviation σ in cells. The response is exp(−σ²κ²/2)."""
    reach = GAUSSIAN_REACH * min(sigma, _WIDEST_SPREAD * axis.cells)
    return _kernels(axis, lambda kappa: np.exp(-((sigma * kappa[None]) ** 2) / 2), reach)


def _kernels(axis: Axis, response: Callable[[np.ndarray], np.ndarray], reach: float) -> np.ndarray:
    """Return rows of a length that the transforms can take, whose entry i − j is the weight of cell j in cell i.

    Only the lags |i − j| < cells matter. So an awkward or a long period is replaced by one that just holds those.
    """
    period = axis.cells if axis.periodic else fast_length(axis.cells + math.ceil(reach) + _GAP)
    kernels = np.fft.irfft(response(2 * np.pi * np.fft.rfftfreq(period)), period)
    length = fast_length(2 * axis.cells - 1)
    if is_fast_length(period) and period <= length:
        return kernels
    lags, embedded = np.arange(1 - axis.cells, axis.cells), np.zeros((len(kernels), length))
    embedded[:, lags] = kernels[:, lags]
    return embedded
