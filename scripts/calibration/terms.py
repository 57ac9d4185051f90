"""The terms of a case's equation, as both solvers need them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from pvn.case import Case
from pvn.case.expression import Function
from scripts.calibration.line import Line

SEARCH_POINTS = 10_000
LEAST_JUMP = 1e-6  # of a function's range


def sample(function: Function | None, **variables: Any) -> np.ndarray:
    """Return an expression's values in the shape of its variables. A missing expression is 0."""
    zeros = np.zeros(np.broadcast_shapes(*map(np.shape, variables.values())))
    return zeros if function is None else function(**variables) + zeros


def is_classical(case: Case) -> bool:
    return case.hbar == 0 or case.model == "classical"


def is_driven(case: Case) -> bool:
    return "t" in case.potential.variables


def is_quartic(case: Case) -> bool:
    """Return whether V has degree four at most, so that the taylor model is exact."""
    x, t = np.linspace(*case.grid.x, 32), np.linspace(0, case.time.end, 17)[:, None]
    values = sample(case.potential, x=x, t=t)
    return bool(np.abs(np.diff(values, 5)).max() <= 1e-12 * np.abs(values).max())


def jumps(function: Callable[[np.ndarray], np.ndarray], left: float, right: float) -> np.ndarray:
    """Return where a function jumps, by bisection of each short interval towards the half in which it changes more."""
    edges = np.linspace(left, right, SEARCH_POINTS)
    low, high = edges[:-1], edges[1:]
    for _ in range(50):
        middle = (low + high) / 2
        in_first = np.abs(function(middle) - function(low)) > np.abs(function(high) - function(middle))
        low, high = np.where(in_first, low, middle), np.where(in_first, middle, high)
    return high[np.abs(function(high) - function(low)) > LEAST_JUMP * np.ptp(function(edges))]


class MeanField:
    """U = K ∗ rho, with K = kernel + contact·δ − poisson·|x|/2, by Fourier series on a circle.

    For the whole line the circle is twice as long as the grid, so that no image is nearer than its original.
    On a periodic box, Poisson's part is poisson/k².
    """

    def __init__(self, case: Case, line: Line) -> None:
        terms, copies = case.mean_field, 1 if line.periodic else 2
        self.line, self.circle = line, Line(line.left, copies * line.length, copies * line.points)
        k, half = self.circle.real_k, self.circle.length / 2
        if line.periodic:
            coulomb = np.append(0, 1 / k[1:] ** 2)
        else:
            coulomb = np.append(-(half**2) / 2, (1 - np.cos(k[1:] * half)) / k[1:] ** 2)
        fine = Line(-half, 2 * half, 64 * self.circle.points)
        kernel = fine.dx * fft.rfft(fft.ifftshift(sample(terms.kernel, x=fine.x))).real[: len(k)]
        self.response = kernel + (terms.contact or 0) + (terms.poisson or 0) * coulomb

    def __call__(self, rho: np.ndarray, multiplier: np.ndarray | float = 1.0) -> np.ndarray:
        """Return U on the line, with its spectrum times a function of `circle.real_k`."""
        spectrum = fft.rfft(rho, self.circle.points) * self.response
        return fft.irfft(spectrum * multiplier, self.circle.points)[..., : self.line.points]
