"""How far a state reaches on each side, from the marginals of ‖R‖² over x, k, p, y and the modes.

Each marginal needs a sum over the other variable. If c has independent normal entries, the mean of |Σ_m c_m w_m|² is
Σ_m |w_m|². So a few random combinations of the state's columns stand for all of them, and likewise for its rows. They
cost two thin products and one reduction, and are small enough for every rank to transform.
"""

from collections.abc import Callable

import numpy as np

from pvn.automatic.extent import DEPTHS, OUTWARD, Extent, Reaches, Side
from pvn.grid import Axis
from pvn.grid.grid import RHO

_COMBINATIONS = 6  # which give the norm of a tail to a factor of 2, in 19 cases of 20 at worst
_SEED = 1
_SLOPE_DEPTH = np.log(100)  # e-folds before the edge, over which the fall of a tail is taken to go on beyond it
_TINY = 1e-300

Sum = Callable[[dict[str, np.ndarray]], dict[str, np.ndarray]]


class Marginals:
    """Measures states on one axis, of which this rank has some cells. Tails are believed as far as `held`."""

    def __init__(self, axis: Axis, held: Extent, cells: range) -> None:
        self.axis, self.held, self.owned = axis, held, slice(cells.start, cells.stop)
        random = np.random.default_rng(_SEED)
        self.of_columns = np.c_[axis.moments()[:, RHO], random.standard_normal((axis.size, _COMBINATIONS))]
        self.of_rows = random.standard_normal((axis.cells, _COMBINATIONS))[self.owned].T
        self.x, self.k = axis.centres(), 2 * np.pi * np.fft.rfftfreq(axis.cells, axis.dx)
        if axis.momenta:
            self.p, self.y, self.to_wigner = axis.p0 + axis.momenta.points, axis.momenta.y_nodes, None
        else:
            self.p, self.y, self.to_wigner = axis.basis.p, axis.basis.y, axis.wigner(axis.basis.p)

    def reaches(self, w: np.ndarray, sum_over_ranks: Sum = dict) -> Reaches:
        """Return the reaches of the state whose share on this rank is w. In x and k, those of rho count too."""
        axis, columns = self.axis, np.zeros((self.axis.cells, 1 + _COMBINATIONS))
        columns[self.owned] = w @ self.of_columns
        sums = sum_over_ranks({"columns": columns.ravel(), "rows": (self.of_rows @ w).ravel()})
        columns, rows = sums["columns"].reshape(columns.shape), sums["rows"].reshape(_COMBINATIONS, -1)

        in_x, in_k = columns**2, np.abs(np.fft.rfft(columns, axis=0)) ** 2
        over_x = np.maximum(_shares(in_x[:, 0]), _shares(in_x[:, 1:].sum(axis=1)))
        over_k = _shares(in_k[:, 0])
        if not axis.filter_rate:  # a filter gives up the fine structure that rho does not show
            over_k = np.maximum(over_k, _shares(in_k[:, 1:].sum(axis=1)))
        if axis.momenta:
            over_p = _shares((rows**2).sum(axis=0))
            over_y = _shares(axis.momenta.squared_at_nodes(rows).sum(axis=0))
        else:
            over_p = _shares(((rows @ self.to_wigner) ** 2).sum(axis=0))
            over_y = _shares(axis.basis.weyl_squared(rows).sum(axis=0))

        marginals: dict[Side, tuple[np.ndarray, np.ndarray]] = {
            "left": (self.x, over_x),
            "right": (self.x, over_x),
            "p_low": (self.p, over_p),
            "p_high": (self.p, over_p),
            "y": (self.y, over_y),
            "k": (self.k, over_k),
        }
        if not axis.momenta:
            marginals["modes"] = np.arange(axis.modes), _shares((rows**2).sum(axis=0))
        found: dict[Side, list[float]] = {"modes": [0.0] * len(DEPTHS)}
        for side, (points, shares) in marginals.items():
            sign = OUTWARD[side]
            found[side] = _reach(sign * points[::sign], shares[::sign], sign * getattr(self.held, side)).tolist()
        return Reaches(found)


def _shares(squares: np.ndarray) -> np.ndarray:
    return squares / (squares.sum() + _TINY)


def _reach(points: np.ndarray, shares: np.ndarray, edge: float) -> np.ndarray:
    """Return, for each of the `DEPTHS`, the u at which the tail T(u) = √(Σ_(points ≥ u) shares) is exp(−depth).

    Beyond the edge, the grid distorts the tail. There log T is taken to go on falling as it did before the edge.
    """
    depths = -np.log(np.cumsum(shares[::-1])[::-1] + _TINY) / 2
    at_edge = float(np.interp(edge, points, depths))
    length_of_e_fold = (edge - np.interp(at_edge - _SLOPE_DEPTH, depths, points)) / _SLOPE_DEPTH
    return np.where(at_edge > DEPTHS, np.interp(DEPTHS, depths, points), edge + (DEPTHS - at_edge) * length_of_e_fold)
