"""The potential that an eigenstate or a thermal state of two coordinates belongs to."""

from functools import cached_property

import numpy as np

from pvn.case.expression import Function
from pvn.case.table import Table
from pvn.errors import CaseError
from pvn.grid import Grid
from pvn.numerics.constants import GOLDEN_OFFSET
from pvn.physics.evaluation import full_table, real_or_nan
from pvn.physics.factors import OnAxis

_SAMPLES = 257  # of V, along each axis. Empirical
_COUPLED = 1e-12  # of the values of V: a coupling up to this size is rounding


class Landscape:
    """V(x1, x2) at t = 0. Outside the box it is kept from falling below its least value on the rim of the box.

    So a well whose potential falls away further out, as that of Hénon and Heiles does, still holds its low states.
    """

    def __init__(self, source: Function | Table, grid: Grid, key: str) -> None:
        if isinstance(source, Table):
            raise CaseError(key, "expected a potential that is a function of x1 and x2, found a table")
        self.function, self.grid, self.key = source, grid, key
        fractions = (np.arange(_SAMPLES) + GOLDEN_OFFSET) / _SAMPLES
        self.points = [axis.box[0] + fractions * axis.length for axis in grid.axes]
        self.values = self._raw(*self.points)
        if not np.isfinite(self.values).all():
            x1, x2 = self._place(np.argmin(np.isfinite(self.values)))
            raise CaseError(key, f"expected a finite real potential, found another at x1 = {x1:g}, x2 = {x2:g}")
        self.on_rim = min(self.values[[0, -1]].min(), self.values[:, [0, -1]].min())

    def __call__(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        """Return V, with a row for each x1 and a column for each x2. Where it is undefined it is infinite."""
        values = self._raw(x1, x2)
        values = np.where(np.isnan(values), np.inf, values)
        first, second = (
            ((x < axis.box[0]) | (x > axis.box[1])) & (not axis.periodic)
            for x, axis in zip((x1, x2), self.grid.axes, strict=True)
        )
        return np.where(first[:, None] | second, np.maximum(values, self.on_rim), values)

    @cached_property
    def terms(self) -> tuple[Function, Function] | None:
        """V1(x) and V2(x), each up to a constant, if V is V1(x1) + V2(x2) in the box; or else None."""
        values = self.values
        i, j = np.unravel_index(values.argmin(), values.shape)
        first, second = values[:, j, None], values[i]
        coupling = values - first - second + values[i, j]
        rounding = _COUPLED * (np.abs(values) + np.abs(first) + np.abs(second) + np.abs(values).mean())
        if np.any(np.abs(coupling) > rounding):
            return None
        x1, x2 = self._place(values.argmin())
        return OnAxis(self.function, 0, x2=x2), OnAxis(self.function, 1, x1=x1)

    def _raw(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return real_or_nan(full_table(self.function(x1=x1[:, None], x2=x2, t=0.0), x1, x2))

    def _place(self, index: int) -> tuple[float, float]:
        i, j = np.unravel_index(index, self.values.shape)
        return float(self.points[0][i]), float(self.points[1][j])
