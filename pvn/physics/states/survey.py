"""Finding the spread of a state that is known only by its values.

The numbers of points are empirical. They bound the cost, which every run pays as it starts.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from pvn.grid import Axis
from pvn.numerics.constants import GOLDEN_OFFSET
from pvn.physics.states.spread import FFT_ROUNDING, Marginal, Spread

Sampler = Callable[[np.ndarray], np.ndarray]  # points to values, with the points on the last axis

_RESOLVED = 1e-5  # the relative error of interpolation at which a function counts as resolved; 1e-10 in its square
_NEGLIGIBLE = _RESOLVED**2  # the share of ‖R‖² that a survey may leave out
_FADE_POWER = 8  # of a window that is level near the box, and still smooth. Empirical

# A wave function.
_PARTNERS = 2  # lengths of the box: a packet up to one length outside has coherence inside
_PSI_PER_CELL, _PSI_FEWEST, _PSI_MOST = 8, 1024, 2**17

# A function of x and v, along v.
_WIDEST = 45  # decades on each side of 1 within which a state is looked for; SI units need 30
_POINTS_PER_DECADE = 8
COARSE_SIZES = np.geomspace(10.0**-_WIDEST, 10.0**_WIDEST, 2 * _WIDEST * _POINTS_PER_DECADE)
_NEAR = 8  # e-folds on each side of a state's bulk within which further lobes are looked for
_POINTS_PER_E_FOLD = 128
_SPARE_EXTENT = 1.2  # times the reach in v, so that the function has died away at the ends of its transform
_PLACES = 64  # values of x at which it is transformed
_V_FEWEST, _V_MOST = 256, 2**13

# The same, along x.
_FADE_LENGTHS = 0.5  # of the box
_X_FEWEST_PER_CELL, _X_FEWEST = 4, 256
_X_MOST_PER_CELL, _X_MOST = 8, 2**14


def pure_spread(psi: Sampler, box: tuple[float, float], cells: int, hbar: float, most: int = _PSI_MOST) -> Spread:
    """Return the spread of R = ψ(x + ħy/2) ψ*(x − ħy/2), for a ψ of norm 1.

    With the densities n(x) of position and m(p) of momentum, ‖R‖² = 1/ħ, and its marginals are proportional to

        over x:  ∫ n(u) n(2x − u) du,        over y:  ∫ n(u) n(u + ħy) du,
        over p:  ∫ m(q) m(2p − q) dq,        over k:  ∫ m(q) m(q + ħk) dq.

    The same holds for one axis of two, if n and m are summed over the other. So ψ may have a row for each point on it.
    """
    faded, left, right = _faded(psi, box, _PARTNERS)
    x, values = resolved(faded, left, right, fewest=max(_PSI_PER_CELL * cells, _PSI_FEWEST), most=most)
    values = np.atleast_2d(_scaled_to_one(values))
    count, dx = len(x), x[1] - x[0]
    dk = 2 * np.pi / (count * dx)
    n = np.sum(np.abs(values) ** 2, axis=0)
    # Entry j is at the momentum (j − count // 2) ħ dk.
    m = scipy.fft.fftshift(np.sum(np.abs(scipy.fft.fft(values)) ** 2, axis=0))

    sums = np.arange(2 * count - 1)  # of two indices, in a convolution
    lags = np.arange(1 - count, count)  # their differences, in a correlation
    from_middle = Marginal.of(x[0] + sums * dx / 2 - np.mean(box), _convolved(n, n))
    y = Marginal.of(lags * dx / hbar, _convolved(n, n[::-1]))
    p = Marginal.of((sums - 2 * (count // 2)) * hbar * dk / 2, _convolved(m, m))
    k = Marginal.of(lags * dk, _convolved(m, m[::-1]))
    return Spread(1 / hbar, y=y, p=p, k=k, outside=from_middle.beyond((box[1] - box[0]) / 2))


def survey(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], x: np.ndarray, guess: float
) -> tuple[float, Marginal, Marginal]:
    """Survey f(x, v), where v is y or p and is in any units. `guess` is a size of v at which to look if all else fails.

    Return the mean over x of ∫ |f|² dv, and the marginals over v and over its Fourier conjugate. A coarse scan in
    log |v| finds the bulk, a fine one round it gives the first marginal, and an FFT over its reach gives the second.
    """

    def weights_at(sizes: np.ndarray) -> np.ndarray:
        """|f|² dv at ±v, for sizes that are evenly spaced in their logarithm."""
        dv = sizes * math.log(sizes[1] / sizes[0])
        with np.errstate(over="ignore"):
            squares = np.abs(function(x, sizes)) ** 2 + np.abs(function(x, -sizes)) ** 2
            return np.nan_to_num(squares * dv, posinf=0)

    peaks = weights_at(COARSE_SIZES).max(axis=0)
    bulk = COARSE_SIZES[peaks.argmax()] if peaks.any() else guess

    fine = bulk * np.exp(np.linspace(-_NEAR, _NEAR, 2 * _NEAR * _POINTS_PER_E_FOLD))
    weights = weights_at(fine)
    over_v = Marginal.of(fine, weights.sum(axis=0))
    by_place = weights.sum(axis=1)

    places = thinned(x[by_place >= _NEGLIGIBLE * by_place.max()], _PLACES)
    extent = _SPARE_EXTENT * over_v.reach(_NEGLIGIBLE)
    v, values = resolved(lambda v: function(places, v), -extent, extent, fewest=_V_FEWEST, most=_V_MOST)
    return float(by_place.mean()), over_v, conjugate(values, v[1] - v[0])


def resolved(function: Sampler, left: float, right: float, fewest: int, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spaced points and the values there, doubled in number until they give the values between them.

    Those are interpolated by the shift theorem: a move by d spacings multiplies the frequency ν by exp(2πi d ν).
    """
    count = scipy.fft.next_fast_len(fewest)
    while True:
        points, spacing = np.linspace(left, right, count, endpoint=False, retstep=True)
        values = function(points)
        between = function(points + GOLDEN_OFFSET * spacing)
        shift = np.exp(2j * np.pi * GOLDEN_OFFSET * scipy.fft.fftfreq(count))
        interpolated = scipy.fft.ifft(scipy.fft.fft(values) * shift)
        if count >= most or np.abs(interpolated - between).max() <= _RESOLVED * np.abs(between).max():
            return points, values
        count *= 2


def conjugate(values: np.ndarray, spacing: float, padding: int = 2, centre: float = 0.0) -> Marginal:
    """Return the marginal over the Fourier conjugate of the last axis, whose points have this spacing: Σ_rows |f̂|²."""
    count = padding * values.shape[-1]  # zeros give a finer marginal, for values that have died away
    transforms = scipy.fft.fft(np.atleast_2d(_scaled_to_one(values)), count)
    power = (np.abs(transforms) ** 2).sum(axis=0)
    return Marginal.of(2 * np.pi * scipy.fft.fftfreq(count, spacing) - centre, power)


def wave_numbers(function: Sampler, axis: Axis) -> Marginal:
    """Return the marginal over k of some functions of x."""
    left, right = axis.box
    if not axis.periodic:
        function, left, right = _faded(function, axis.box, _FADE_LENGTHS)
    fewest = max(_X_FEWEST_PER_CELL * axis.cells, _X_FEWEST)
    most = max(_X_MOST_PER_CELL * axis.cells, _X_MOST)
    x, values = resolved(function, left, right, fewest, most)
    return conjugate(values, x[1] - x[0], padding=1)


def thinned(points: np.ndarray, most: int) -> np.ndarray:
    """Return every n-th point, so that there are no more than `most`."""
    stride = math.ceil(len(points) / most)
    return points[stride // 2 :: stride]


def _faded(function: Sampler, box: tuple[float, float], lengths: float) -> tuple[Sampler, float, float]:
    """Return the function brought smoothly to 0 over these lengths of the box on each side, and its ends.

    The window is FFT_ROUNDING^(u⁸), where u goes from 0 at the box to 1 at those ends.
    """
    margin = lengths * (box[1] - box[0])

    def faded(x: np.ndarray) -> np.ndarray:
        u = np.abs(x - np.clip(x, *box)) / margin
        return function(x) * np.exp(math.log(FFT_ROUNDING) * u**_FADE_POWER)

    return faded, box[0] - margin, box[1] + margin


def _scaled_to_one(values: np.ndarray) -> np.ndarray:
    """Return the values over the largest, so that their powers stay in range in any units."""
    return values / (np.abs(values).max() or 1)


def _convolved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return Σ_j first[j] · second[n − j], for every n."""
    count = len(first) + len(second)
    return scipy.fft.irfft(scipy.fft.rfft(first, count) * scipy.fft.rfft(second, count), count)[:-1]
