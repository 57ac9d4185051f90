"""The potential U that the density makes. Every kind is a convolution, Û(k) = response(k) · ρ̂(k), done by FFT."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from pvn.case import Case
from pvn.case.expression import Function
from pvn.errors import CaseError
from pvn.grid import Grid
from pvn.physics.poisson import poisson_response, wave_numbers

# All are empirical.
_OVERSAMPLING = 32  # of a kernel. A kink in it errs at second order, so 32² times less than at the cells' spacing
_PLANE_SAMPLES, _LEAST_OVERSAMPLING = 2**21, 4  # in a plane, where a cusp errs at third order, the cost limits that
_SPARE_CELLS = 64  # of padding, which keep the distance at which the kernel is cut off away from those in use
_EVEN = 1e-10  # of a kernel's largest value: K(x) and K(−x) may differ so much by rounding
_SAMPLES_AT_ONCE = 2**16  # a limit on the memory


class MeanField:
    """Takes rho in all cells to U in all cells and in `margin` more on each side of each axis, where x ± ħy/2 reaches.

    Unless an axis is periodic, rho is padded with zeros to twice the largest distance, so that no image of it is felt.
    """

    def __init__(self, case: Case, grid: Grid, margin: int = 0) -> None:
        assert case.mean_field is not None
        axes, terms = grid.axes, case.mean_field
        self.sizes = [
            axis.cells
            if axis.periodic
            else scipy.fft.next_fast_len(2 * (axis.cells + margin) + _SPARE_CELLS, real=True)
            for axis in axes
        ]
        self.cells = np.ix_(
            *(np.arange(-margin, n + margin) % size for n, size in zip(grid.cells, self.sizes, strict=True))
        )

        self.response = np.full([*self.sizes[:-1], self.sizes[-1] // 2 + 1], terms.contact or 0.0)
        if terms.poisson:
            self.response += terms.poisson * poisson_response(axes, self.sizes, margin)
        if terms.kernel is not None:
            kernel_response = _line_response if grid.dimension == 1 else _plane_response
            self.response += kernel_response(terms.kernel, grid, self.sizes)

    def __call__(self, rho: np.ndarray) -> np.ndarray:
        if len(self.sizes) == 1:  # these calls cost less
            (size,) = self.sizes
            return scipy.fft.irfft(scipy.fft.rfft(rho, size) * self.response, size)[self.cells]
        return scipy.fft.irfftn(scipy.fft.rfftn(rho, self.sizes) * self.response, self.sizes)[self.cells]


def _line_response(kernel: Function, grid: Grid, sizes: Sequence[int]) -> np.ndarray:
    """Return the response of U = K ∗ rho: 2 ∫ K cos(kx) dx from 0 to size·dx/2, by the midpoint rule."""
    (axis,), (size,) = grid.axes, sizes
    spacing = axis.dx / _OVERSAMPLING
    x = (np.arange(size * _OVERSAMPLING // 2) + 0.5) * spacing
    values, asymmetry = _sampled(kernel, {"x": x})
    _check_even(asymmetry, np.abs(values).max())
    return spacing * scipy.fft.dct(values)[: size // 2 + 1]


def _plane_response(kernel: Function, grid: Grid, sizes: Sequence[int]) -> np.ndarray:
    """Return 2 ∫∫ K cos(k1 x1 + k2 x2) dx1 dx2 over the half of the padded box with x1 > 0, by the midpoint rule."""
    affordable = math.sqrt(2 * _PLANE_SAMPLES / math.prod(sizes))
    factor = 2 * int(np.clip(affordable, _LEAST_OVERSAMPLING, _OVERSAMPLING) / 2)  # even, so that x = 0 is no sample
    x1, x2 = (
        (np.arange(size * factor) + 0.5 - size * factor / 2) * axis.dx / factor
        for axis, size in zip(grid.axes, sizes, strict=True)
    )
    x1, (k1, k2) = x1[x1 > 0], wave_numbers(grid.axes, sizes)
    to_centre = np.exp(-1j * k2 * x2[0])
    along_second, largest, asymmetry = [], 0.0, 0.0
    for rows in np.array_split(x1, math.ceil(len(x1) * len(x2) / _SAMPLES_AT_ONCE)):
        if len(rows):
            values, uneven = _sampled(kernel, {"x1": rows[:, None], "x2": x2})
            largest, asymmetry = max(largest, np.abs(values).max()), max(asymmetry, uneven)
            along_second.append(scipy.fft.rfft(values)[:, : k2.size] * to_centre)
    _check_even(asymmetry, largest)
    return 2 * grid.cell_volume / factor**2 * (np.exp(-1j * k1 * x1) @ np.concatenate(along_second)).real


def _sampled(kernel: Function, x: dict[str, np.ndarray]) -> tuple[np.ndarray, float]:
    """Return K at these points, and the most by which K(−x) differs from it; or refuse."""
    zeros = np.zeros(np.broadcast_shapes(*(one.shape for one in x.values())))
    right, left = (kernel(**{name: sign * one for name, one in x.items()}) + zeros for sign in (1, -1))
    is_finite_and_real = np.isfinite([right, left]).all() and not np.iscomplex(right).any()
    if not is_finite_and_real or np.isinf(kernel(**dict.fromkeys(x, np.zeros(1)))).any():
        softened = f"1/sqrt({' + '.join(f'{name}**2' for name in x)} + 0.1)"
        raise CaseError("mean_field.kernel", f"expected finite real values; soften a pole, as in {softened}")
    return right.real, float(np.abs(right - left).max())


def _check_even(asymmetry: float, largest: float) -> None:
    if asymmetry > _EVEN * largest:
        raise CaseError("mean_field.kernel", "expected an even function of the distance x, found K(x) ≠ K(−x)")
