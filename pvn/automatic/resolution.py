"""The discretisation parameters of a case, and how each is made finer or coarser."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any, Literal

from pvn.case import Case, revise
from pvn.case.pair import AXES
from pvn.case.schedule import longest_interval

Parameter = Literal["box", "left", "right", "cells", "modes", "step"]  # "left" and "right" are one wall of the box

_FEWEST = 8  # cells or modes; a chosen floor, at which coarsening stops
_WALL_SHARE = 0.25  # of the relative change asked for, by which each wall moves; empirical
_LEAST_WIDENING = 2  # cells at each wall, so that the walls of a coarse grid move too
# What is tuned goes into a case file, so it is rounded to be legible.
_DIGITS = 3  # significant, of the scale and the step
_PLACES = 200  # a chosen wall, or centre in p, is rounded to a decimal place of which the range spans this many
_WALL_PLACES_A_CELL = 20  # a wall is rounded to a decimal place of which a cell spans at least this many


@dataclass(frozen=True)
class AxisResolution:
    """The box [left, right] and its cells, and the Hermite modes with their centre and filter."""

    left: float
    right: float
    cells: int
    modes: int
    scale: float
    p0: float = 0.0
    filter: float = 0.0

    def refined(self, parameter: Parameter, ratio: float) -> "AxisResolution":
        match parameter:
            case "cells":
                return replace(self, cells=max(math.ceil(self.cells * ratio), _FEWEST))
            case "modes":
                return replace(self, modes=max(math.ceil(self.modes * ratio), _FEWEST))
            case _:
                return self._with_walls_moved(parameter, ratio)

    def _with_walls_moved(self, walls: Parameter, ratio: float) -> "AxisResolution":
        """Add whole cells at one wall or at both, or take them away, so that Δx stays as it is."""
        added = round(self.cells * (ratio - 1) * _WALL_SHARE)
        added = max(added, _LEAST_WIDENING) if ratio > 1 else min(added, -1)
        if self.cells + 2 * added < _FEWEST:
            return self
        on_left = 0 if walls == "right" else added
        on_right = 0 if walls == "left" else added
        dx = (self.right - self.left) / self.cells
        decimals = -math.floor(math.log10(dx / _WALL_PLACES_A_CELL))
        return replace(
            self,
            left=round(self.left - on_left * dx, decimals),
            right=round(self.right + on_right * dx, decimals),
            cells=self.cells + on_left + on_right,
        )


@dataclass(frozen=True)
class Resolution:
    """The grid of each axis, and the time steps."""

    axes: tuple[AxisResolution, ...]
    step: float
    breaks: tuple[float, ...] = ()
    precise_shift: bool = False

    @classmethod
    def of(cls, case: Case) -> "Resolution":
        """Return a case's own. No step passes a snapshot, so a step longer than all their intervals is cut down."""
        grids = [case.along(a).grid for a in range(case.dimension)]
        axes = tuple(
            AxisResolution(*keys.x, keys.cells, keys.modes, keys.scale, keys.p0, keys.filter_rate) for keys in grids
        )
        step = min(case.time.step, longest_interval(case) or math.inf)
        return cls(axes, step, case.time.breaks or (), bool(case.grid.precise_shift))

    def __str__(self) -> str:
        box = " × ".join(f"[{axis.left:g}, {axis.right:g}]" for axis in self.axes)
        cells, modes = (" × ".join(map(str, self.each(name))) for name in ("cells", "modes"))
        centre = f" about p = {self.text('p0')}" if any(self.each("p0")) else ""
        damping = f", filter {self.text('filter')}" if self.is_filtered else ""
        return (
            f"box {box}, {cells} cells, {modes} modes{centre}, scale {self.text('scale')}{damping}, step {self.step:g}"
        )

    @property
    def is_filtered(self) -> bool:
        return any(self.each("filter"))

    def each(self, name: str) -> list[Any]:
        """Return a field of every axis."""
        return [getattr(axis, name) for axis in self.axes]

    def text(self, name: str) -> str:
        """Return a field of the axes as a case file has it."""
        return as_written([str(value) if isinstance(value, int) else f"{value:g}" for value in self.each(name)])

    def applied_to(self, case: Case) -> Case:
        """Return the case on this fixed grid."""
        grids = [case.along(a).grid for a in range(case.dimension)]
        by_axis = {f"grid.{name}": self.each(name) for name in ("cells", "modes", "scale", "p0")}
        by_axis["grid.x"] = [[axis.left, axis.right] for axis in self.axes]
        by_axis["grid.filter"] = [
            keys.filter if axis.filter == keys.filter_rate else axis.filter or False
            for axis, keys in zip(self.axes, grids, strict=True)
        ]
        changes = {
            "grid.precise_shift": self.precise_shift or case.grid.precise_shift,
            "time.step": self.step,
            "time.breaks": self.breaks or None,
            "accuracy": None,
            "budget": None,
        }
        return revise(case, {key: each if len(each) > 1 else each[0] for key, each in by_axis.items()} | changes)

    def refined(self, parameter: Parameter, ratio: float, axes: Container[int] = AXES) -> "Resolution":
        """Return this with one parameter changed, on some axes. A ratio above 1 is finer, and one below is coarser."""
        if parameter == "step":
            return replace(self, step=legible(self.step / ratio))
        return self.changed(lambda a, axis: axis.refined(parameter, ratio) if a in axes else axis)

    def rescaled(self, ratio: float, a: int) -> "Resolution":
        """Return this with modes on axis a that reach `ratio` times as far in y, and 1/`ratio` times as far in p."""
        return self.changed(lambda b, axis: replace(axis, scale=legible(axis.scale * ratio)) if b == a else axis)

    def with_filter_of(self, case: Case) -> "Resolution":
        return self.changed(lambda a, axis: replace(axis, filter=case.along(a).grid.filter_rate))

    def changed(self, change: Callable[[int, AxisResolution], AxisResolution]) -> "Resolution":
        """Return this with a function of its number and its grid in place of each axis."""
        return replace(self, axes=tuple(change(a, axis) for a, axis in enumerate(self.axes)))


def as_written(texts: list[str]) -> str:
    """Return the value of one axis, or the pair of two."""
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def legible(value: float) -> float:
    """Return the value to a few digits."""
    return float(f"{value:.{_DIGITS}g}")


def decimals_for(length: float) -> int:
    """Return the decimal places to which a point of an interval of this length is rounded."""
    return -math.floor(math.log10(length / _PLACES))
