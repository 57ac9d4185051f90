"""A potential that is given by an expression or a Python function, and its derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pvn.case.expression import Function
from pvn.grid import Axis
from pvn.numerics import dual
from pvn.numerics.differences import difference_weights

# Empirical: at this order, a step of half a cell, or of a thousandth of the box if that is less, errs far less than the
# grid does, and is long enough to leave digits in a third derivative.
_DIFFERENCE_ORDER = 8
_STEPS_IN_CELL, _STEPS_IN_BOX = 2, 1000


class Analytic:
    """V and its derivatives at any x, at one time. They are exact, by dual numbers, if the function takes those."""

    def __init__(self, function: Function, axis: Axis, t: float) -> None:
        self.function, self.axis, self.t = function, axis, t

    def __call__(self, x: np.ndarray, order: int) -> np.ndarray:
        try:
            return dual.derivative(self._value, x, order)
        except TypeError:  # a Python function that NumPy's ufuncs do not describe
            return finite_difference(self._value, x, order, self.axis)

    def _value(self, x: Any) -> Any:
        return self.function(x=x, t=self.t)


def difference_rule(axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets d and the weights c of f′(x) ≈ Σ c (f(x + d) − f(x − d))."""
    h = min(axis.dx / _STEPS_IN_CELL, axis.length / _STEPS_IN_BOX)
    weights = difference_weights(_DIFFERENCE_ORDER) / h
    return np.arange(1, len(weights) + 1) * h, weights


def finite_difference(function: Callable[[np.ndarray], Any], x: np.ndarray, order: int, axis: Axis) -> np.ndarray:
    """Return the derivative of this order, by applying f′(x) ≈ Σ c_r (f(x + rh) − f(x − rh))/h that many times."""
    if order == 0:
        return function(x) + np.zeros_like(x)
    offsets, weights = difference_rule(axis)
    ahead = finite_difference(function, x[..., None] + offsets, order - 1, axis)
    behind = finite_difference(function, x[..., None] - offsets, order - 1, axis)
    return (ahead - behind) @ weights
