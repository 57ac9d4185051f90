"""The small spectral grids on which eigenstates and thermal states are found, and polynomials of operators on them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvn.numerics.sampling import midpoints

_TAIL_PARTS = 12  # the tail is the last twelfth of the wave numbers. Empirical


@dataclass(frozen=True)
class Mesh:
    """Values at the midpoints of `count` equal cells, which stand for their trigonometric polynomial.

    Beyond the ends the function is 0, or repeats if it is `periodic`.
    """

    left: float
    right: float
    count: int
    periodic: bool = False

    @classmethod
    def spaced(cls, left: float, right: float, spacing: float, periodic: bool = False) -> "Mesh":
        """Return a mesh with an odd count of points, which are no further apart than this."""
        return cls(left, right, math.ceil((right - left) / spacing) | 1, periodic)

    @property
    def spacing(self) -> float:
        return (self.right - self.left) / self.count

    @cached_property
    def points(self) -> np.ndarray:
        return self.left + (self.right - self.left) * midpoints(self.count)

    @property
    def largest_wave_number(self) -> float:
        return np.pi / self.spacing

    @cached_property
    def wave_number_squared(self) -> np.ndarray:
        """The symmetric matrix of −d²/dx²."""
        k = 2 * np.pi * np.fft.fftfreq(self.count, self.spacing)
        indices = np.arange(self.count)
        return np.fft.ifft(k * k).real[indices[:, None] - indices]

    def interpolation(self, x: np.ndarray) -> np.ndarray:
        """Return the matrix from the values to those at x.

        At u spacings from a point, its weight is sin(πu)/(N sin(πu/N)); for an even count N, times cos(πu/N).
        """
        u = (x[:, None] - self.points) / self.spacing
        u -= self.count * np.round(u / self.count)
        weights = np.sinc(u) / np.sinc(u / self.count)
        if self.count % 2 == 0:
            weights *= np.cos(np.pi * u / self.count)
        return weights if self.periodic else weights * ((x >= self.left) & (x <= self.right))[:, None]


def tail(values: np.ndarray, index: int) -> float:
    """Return the size of the shortest waves along one index, over that of the largest wave."""
    sizes = np.abs(np.fft.rfft(np.moveaxis(values, index, -1)))
    sizes = sizes.reshape(-1, sizes.shape[-1]).max(axis=0)
    return float(sizes[-max(len(sizes) // _TAIL_PARTS, 1) :].max() / sizes.max())


def at_ends(values: np.ndarray, index: int) -> np.ndarray:
    """Return the size of the values at each end of one index, over that of the largest."""
    return np.array([np.abs(values.take(end, index)).max() for end in (0, -1)]) / np.abs(values).max()


@dataclass(frozen=True)
class Operator:
    """A = diagonal + Σ_i matrices[i], where each symmetric matrix acts along one of the last indices of an array."""

    diagonal: np.ndarray
    matrices: list[np.ndarray]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        result = self.diagonal * values
        for index, matrix in enumerate(self.matrices):
            inner = math.prod(self.diagonal.shape[index + 1 :])
            if inner > 1:
                result += (matrix @ values.reshape(-1, len(matrix), inner)).reshape(values.shape)
            else:
                result += (values.reshape(-1, len(matrix)) @ matrix).reshape(values.shape)
        return result

    def chebyshev(self, values: np.ndarray, low: float, high: float) -> Iterator[np.ndarray]:
        """Yield T_n(u) · values for n = 0, 1, …, where u is A with the range from low to high mapped to −1 … 1."""
        factor = 4 / (high - low)
        twice_u: Callable[[np.ndarray], np.ndarray] = Operator(
            factor * (self.diagonal - (high + low) / 2), [factor * matrix for matrix in self.matrices]
        )
        previous, current = values, twice_u(values) / 2
        yield previous
        while True:
            yield current
            following = twice_u(current)
            following -= previous
            previous, current = current, following
