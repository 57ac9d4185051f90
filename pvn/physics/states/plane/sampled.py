"""States that are known by their values, and are put in the modes by quadrature."""

import math
from collections.abc import Callable

import numpy as np

from pvn.numerics.basis import MARGIN, HermiteBasis
from pvn.physics.states.plane.base import PlaneState, pieces
from pvn.physics.states.spread import Marginal

# A survey finds where all but this share of ‖R‖² lies. Its amplitude there is 1e-6, and so many times as far out that
# of a Gaussian is 1e-12.
_NEGLIGIBLE, _SPARE = 1e-12, 1.4

Table = Callable[[float], np.ndarray]  # x1 to values[v1, x2, v2]


class SampledState(PlaneState):
    """w[j, k] = Re Σ_v f(x_j, v1, v2) Q1[v1, k1] Q2[v2, k2], where v is y or p. A subclass gives f, v and Q."""

    def quadrature(self, a: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the points v and the matrix Q of axis a. This is the quadrature of R over y.

        R(x, −y) is the conjugate of R(x, y), so the points y1 > 0 count twice and stand for all.
        """
        basis, spread = self.grid.axes[a].basis, self.spreads[a]
        y, dy = nodes(basis, basis.scale, spread.y, spread.p)
        if a == 0:
            y, dy = y[y > 0], 2 * dy
        return y, basis.weyl(y).conj().T * dy

    def table(self, x2: np.ndarray, v1: np.ndarray, v2: np.ndarray) -> Table:
        """Return f at all combinations of these, as a function of x1."""
        raise NotImplementedError

    def add_to(self, w: np.ndarray, weight: float, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        (v1, first), (v2, second) = self.quadrature(0), self.quadrature(1)
        first = np.ascontiguousarray(weight * first.T)
        for part in pieces(len(x2), max(len(v1) * len(v2), w[0, 0].size)):
            table = self.table(x2[part], v1, v2)
            for j, x in enumerate(x1):
                with np.errstate(all="ignore"):
                    half_done = table(x).reshape(-1, len(v2)) @ second
                    modes = (first @ half_done.reshape(len(v1), -1)).real
                modes = modes.reshape(len(first), -1, second.shape[1]).swapaxes(0, 1)
                self.require_finite(modes, x, x2[part])
                w[j, part] += modes
        return self.rough_density(x1, x2)


def reach(marginal: Marginal) -> float:
    """Return the size beyond which nothing of a state is left."""
    return _SPARE * marginal.reach(_NEGLIGIBLE)


def nodes(basis: HermiteBasis, unit: float, own: Marginal, conjugate: Marginal) -> tuple[np.ndarray, float]:
    """Return midpoints v, and their spacing, whose sum is exact for a state times a Hermite function of v/unit.

    The product ends where either factor does, and their wave numbers add. The basis's own quadrature is the limit.
    """
    widest = basis.turning_point + MARGIN
    spacing = max(2 * np.pi / (widest / unit + reach(conjugate)), 2 * basis.half_line[0] * unit)
    count = max(math.ceil(min(reach(own), widest * unit) / spacing), 1)
    return (np.arange(-count, count) + 0.5) * spacing, spacing
