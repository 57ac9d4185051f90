"""The response Û(k)/ρ̂(k) of −∇²U = rho, at the wave numbers of a real FFT over the padded cells."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from pvn.grid import Axis

_SPARE_CELLS = 16  # between the longest distance in use and that at which the logarithm is cut off. Empirical


def poisson_response(axes: Sequence[Axis], sizes: Sequence[int], margin: int) -> np.ndarray:
    """`sizes` are the padded numbers of cells, and U is wanted up to `margin` cells outside the box."""
    free = [a for a, axis in enumerate(axes) if not axis.periodic]
    if not free:
        return _periodic(wave_numbers(axes, sizes))
    if len(axes) == 1:
        return _free_line(sizes[0], axes[0].dx)[: sizes[0] // 2 + 1]
    return _free_plane(axes, sizes, margin) if len(free) == 2 else _strip(axes, sizes, free[0])


def wave_numbers(axes: Sequence[Axis], sizes: Sequence[int]) -> list[np.ndarray]:
    """Return those of each axis, shaped to broadcast. The last axis has only those from 0 up."""
    k = [2 * np.pi * scipy.fft.fftfreq(size, axis.dx) for axis, size in zip(axes, sizes, strict=True)]
    k[-1] = np.abs(k[-1][: sizes[-1] // 2 + 1])
    return list(np.meshgrid(*k, indexing="ij", sparse=True))


def _periodic(k: Sequence[np.ndarray]) -> np.ndarray:
    """Return the response of −∇²U = rho − its mean: 1/k², and 0 at k = 0."""
    squared = np.asarray(sum(one**2 for one in k))
    return np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)


def _free_line(size: int, dx: float) -> np.ndarray:
    """Return the response of U = −½ ∫ |x − x′| rho dx′, at wave numbers of both signs.

    Plain samples of the kink would be of second order. So |x| is integrated against the sinc that interpolates each
    cell, which at a distance of n cells gives dx² (2/π) (n Si(πn) + cos(πn)/π).
    """
    n = scipy.fft.fftfreq(size, 1 / size)
    sine_integral, _ = scipy.special.sici(np.pi * n)
    distance = 2 / np.pi * (n * sine_integral + np.cos(np.pi * n) / np.pi)
    return -(dx**2) / 2 * scipy.fft.fft(distance).real


def _strip(axes: Sequence[Axis], sizes: Sequence[int], free: int) -> np.ndarray:
    """Return the response with one free axis and one periodic. There is no background.

    A wave q along the periodic axis has the kernel exp(−|qx|)/2|q| along the free one. Cut off at half the padded
    length, L, its transform is (1 − exp(−|q|L) cos kL)/(q² + k²). At q = 0 the kernel is −|x|/2, as on a line.
    """
    both, size, dx = wave_numbers(axes, sizes), sizes[free], axes[free].dx
    k, q, reach = both[free], np.abs(both[1 - free]), size * dx / 2
    response = (1 - np.exp(-q * reach) * np.cos(k * reach)) * _periodic(both)
    return np.where(q == 0, _free_line(size, dx)[: k.size].reshape(k.shape), response)


def _free_plane(axes: Sequence[Axis], sizes: Sequence[int], margin: int) -> np.ndarray:
    """Return the response of U = −(1/2π) ∫ log|x − x′| rho dx′, to spectral accuracy.

    Cut off at a radius L beyond any distance in use, the kernel has a smooth transform,

        (1 − J₀(kL))/k² − L log L · J₁(kL)/k,   which is L² (1 − 2 log L)/4 at k = 0.

    That is inverted on a box so large that the discs do not overlap, and gives the weight of a cell at each distance.
    """
    farthest = [(axis.cells + margin + _SPARE_CELLS) * axis.dx for axis in axes]
    radius = math.hypot(*farthest)
    large = [
        max(size, scipy.fft.next_fast_len(math.ceil((far + radius) / axis.dx), real=True))
        for axis, size, far in zip(axes, sizes, farthest, strict=True)
    ]
    k = np.hypot(*wave_numbers(axes, large))
    k[0, 0] = 1
    transform = (1 - scipy.special.j0(k * radius)) / k**2 - radius * math.log(radius) * scipy.special.j1(k * radius) / k
    transform[0, 0] = radius**2 * (1 - 2 * math.log(radius)) / 4
    distances = [np.rint(scipy.fft.fftfreq(size, 1 / size)).astype(int) for size in sizes]
    return scipy.fft.rfft2(scipy.fft.irfft2(transform, large)[np.ix_(*distances)]).real
