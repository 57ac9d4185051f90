"""Integrals of a function of x and p against the Wigner function."""

from typing import Any

import numpy as np

from pvn.case.expression import Function
from pvn.grid import Grid
from pvn.physics.evaluation import finite_or_zero
from pvn.physics.factors import MOMENTA, POSITIONS, products
from pvn.physics.line_weights import LineWeights, line_weights
from pvn.physics.plane_weights import PlaneWeights, plane_weights

# The most places and the momenta on each axis at which the extremes are looked for, in one dimension and in two.
# Empirical: they serve only as a size.
_SEARCHED = {1: (1024, 256), 2: (33, 17)}

Weights = LineWeights | PlaneWeights


def observable_weights(function: Function, key: str, grid: Grid, *x: np.ndarray) -> Weights:
    """Return weights a[j, k], such that Σ a[j, k] w[j, k] over some cells is their share of ∫∫ f W dx dp.

    x has the centres of those cells, on each axis.
    """
    if grid.dimension == 1:
        return line_weights(function, key, *grid.axes, *x)
    return plane_weights(products(function), key, grid, x)


def magnitude_weights(function: Function, key: str, grid: Grid, *x: np.ndarray) -> Weights:
    """Return the weights of |f|. Where that would need a table of the state's size, the moduli of f's terms serve."""
    if grid.dimension == 1 or function.variables <= POSITIONS or function.variables <= MOMENTA:
        return observable_weights(Absolute(function), key, grid, *x)
    return plane_weights([[Absolute(factor) for factor in term] for term in products(function)], key, grid, x)


class Absolute(Function):
    """|f|."""

    def __init__(self, function: Function) -> None:
        self.function, self.text, self.variables = function, f"abs({function.text})", function.variables

    def __call__(self, **values: Any) -> Any:
        return np.abs(self.function(**values))

    def may_jump(self, variable: str) -> bool:
        return False  # it serves as a size, for which plain samples will do


def extremes(function: Function, grid: Grid) -> tuple[float, float]:
    """Return the least and the largest value of a function of x and p on the grid."""
    places, momenta = _SEARCHED[grid.dimension]
    x = [axis.centres(np.linspace(0, axis.cells - 1, min(2 * axis.cells, places))) for axis in grid.axes]
    p = [axis.p0 + np.linspace(-1, 1, momenta) * axis.basis.reach_p for axis in grid.axes]
    points = dict(zip(grid.names("x") + grid.names("p"), np.ix_(*x, *p), strict=True))
    values = finite_or_zero(np.real(function(**points)))
    return float(np.min(values)), float(np.max(values))
