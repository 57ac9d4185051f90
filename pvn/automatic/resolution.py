"""The discretisation parameters of a case, and how each is made finer or coarser."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from pvn.case import Case, revise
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
class Resolution:
    """The box [left, right] and its cells, the Hermite modes with their centre and filter, and the time steps."""

    left: float
    right: float
    cells: int
    modes: int
    scale: float
    step: float
    p0: float = 0.0
    filter: float = 0.0
    breaks: tuple[float, ...] = ()
    precise_shift: bool = False

    @classmethod
    def of(cls, case: Case) -> "Resolution":
        """Return a case's own. No step passes a snapshot, so a step longer than all their intervals is cut down."""
        grid, step = case.grid, min(case.time.step, longest_interval(case) or math.inf)
        breaks, is_precise = case.time.breaks or (), bool(grid.precise_shift)
        return cls(*grid.x, grid.cells, grid.modes, grid.scale, step, grid.p0, grid.filter_rate, breaks, is_precise)

    def __str__(self) -> str:
        centre = f" about p = {self.p0:g}" if self.p0 else ""
        damping = f", filter {self.filter:g}" if self.filter else ""
        return (
            f"box [{self.left:g}, {self.right:g}], {self.cells} cells, {self.modes} modes{centre}, "
            f"scale {self.scale:g}{damping}, step {self.step:g}"
        )

    def applied_to(self, case: Case) -> Case:
        """Return the case on this fixed grid."""
        changes = {
            "grid.x": [self.left, self.right],
            "grid.cells": self.cells,
            "grid.modes": self.modes,
            "grid.scale": self.scale,
            "grid.p0": self.p0,
            "grid.filter": case.grid.filter if self.filter == case.grid.filter_rate else self.filter or False,
            "grid.precise_shift": self.precise_shift or case.grid.precise_shift,
            "time.step": self.step,
            "time.breaks": self.breaks or None,
            "accuracy": None,
            "budget": None,
        }
        return revise(case, changes)

    def refined(self, parameter: Parameter, ratio: float) -> "Resolution":
        """Return this with one parameter changed. A ratio above 1 is finer, and one below 1 is coarser."""
        match parameter:
            case "cells":
                return replace(self, cells=max(math.ceil(self.cells * ratio), _FEWEST))
            case "modes":
                return replace(self, modes=max(math.ceil(self.modes * ratio), _FEWEST))
            case "step":
                return replace(self, step=legible(self.step / ratio))
            case "box" | "left" | "right":
                return self._with_walls_moved(parameter, ratio)

    def rescaled(self, ratio: float) -> "Resolution":
        """Return this with modes that reach `ratio` times as far in y, and 1/`ratio` times as far in p."""
        return replace(self, scale=legible(self.scale * ratio))

    def _with_walls_moved(self, walls: Parameter, ratio: float) -> "Resolution":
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


def legible(value: float) -> float:
    """Return the value to a few digits."""
    return float(f"{value:.{_DIGITS}g}")


def decimals_for(length: float) -> int:
    """Return the decimal places to which a point of an interval of this length is rounded."""
    return -math.floor(math.log10(length / _PLACES))
