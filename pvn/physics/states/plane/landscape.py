"""The potential that an eigenstate or a thermal state of two coordinates belongs to."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pvn.case.expression import Function
from pvn.case.table import Table
from pvn.errors import CaseError
from pvn.grid import Grid
from pvn.numerics.constants import GOLDEN_OFFSET
from pvn.physics.evaluation import NUDGE, full_table, real_or_nan
from pvn.physics.factors import OnAxis

_SAMPLES = 257  # of V, along each axis. Empirical
_COUPLED = 1e-12  # of the values of V: a coupling up to this size is rounding
# Samples left beyond the last that is needed, since the true place lies between two; and while the well is still a
# small part of the patch, since the lowest sample of a slanted valley may lie far from its lowest point.
_SPARE_SAMPLES, _SPARE_WHILE_SMALL = 2, 16
_MOST_PASSES = 16  # each of which narrows a patch by up to 8


class Patch(NamedTuple):
    """V on a rectangle, at _SAMPLES points from end to end of each side."""

    ends: list[tuple[float, float]]
    values: np.ndarray

    @property
    def spacings(self) -> list[float]:
        return [(right - left) / (_SAMPLES - 1) for left, right in self.ends]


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
        undefined = np.isnan(values)
        if undefined.any():  # perhaps only at a point, as sin(x1)/x1 is at 0
            nudges = NUDGE * self.grid.axes[0].dx, GOLDEN_OFFSET * NUDGE * self.grid.axes[1].dx
            values = np.where(undefined, self._raw(x1 + nudges[0], x2 + nudges[1]), values)
            values[np.isnan(values)] = np.inf
        first, second = (
            ((x < axis.box[0]) | (x > axis.box[1])) & (not axis.periodic)
            for x, axis in zip((x1, x2), self.grid.axes, strict=True)
        )
        return np.where(first[:, None] | second, np.maximum(values, self.on_rim), values)

    @cached_property
    def walls(self) -> list[tuple[float, float]]:
        """How far a state may reach on each axis: half a box's length beyond the box, unless that is periodic."""
        margins = [0 if axis.periodic else axis.length / 2 for axis in self.grid.axes]
        return [(axis.box[0] - more, axis.box[1] + more) for axis, more in zip(self.grid.axes, margins, strict=True)]

    def drawn_in(self, kept: Callable[[Patch, int], np.ndarray]) -> Patch:
        """Return the least patch within the walls that has what is wanted.

        `kept` gives the indices of the wanted samples on an axis. It is asked until they fill half of each side.
        """
        ends, is_filled = self.walls, False
        for _ in range(_MOST_PASSES):
            points = [np.linspace(left, right, _SAMPLES) for left, right in ends]
            patch = Patch(ends, self(*points))
            if not np.isfinite(patch.values.min()):
                raise CaseError(self.key, "expected a potential that is bounded below, found one with a pole")
            if is_filled:
                break
            spans = [kept(patch, a)[[0, -1]] for a in range(len(ends))]
            is_filled = all(last - first > _SAMPLES / 2 for first, last in spans)
            spans = [span + np.array([-1, 1]) * (_SPARE_SAMPLES if is_filled else _SPARE_WHILE_SMALL) for span in spans]
            ends = [tuple(x[np.clip(span, 0, _SAMPLES - 1)]) for x, span in zip(points, spans, strict=True)]
        return patch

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
