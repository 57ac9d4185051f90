"""Advised changes to a case, as they are typed on the command line."""

import math
import shlex
from collections.abc import Mapping, Sequence

from pvn.grid import Axis, Grid

NO_WALL = "`boundary: zero` is not a hard wall; for one, see `pvn example hard-walls`"
NO_WALL_IN_PLANE = "`boundary: zero` is not a hard wall; for one, add a high and smooth step to the potential"


def settings(changes: Mapping[str, object]) -> str:
    return " ".join("--set " + shlex.quote(f"{key}={_text(value)}") for key, value in changes.items())


def axis_settings(grid: Grid, a: int, changes: Mapping[str, object]) -> str:
    """Return the settings that change some keys of `grid` on axis a. With several axes, each key lists them all."""

    def values(key: str) -> str:
        return by_axis([_text(changes[key] if b == a else _keys(axis)[key]) for b, axis in enumerate(grid.axes)])

    return settings({f"grid.{key}": values(key) for key in changes})


def by_axis(values: Sequence[str]) -> str:
    """Return the value of a key that belongs to an axis: the only one, or a pair."""
    return values[0] if len(values) == 1 else f"[{','.join(values)}]"


def along(grid: Grid, a: int) -> str:
    """Return " along x2", or nothing if there is only one axis."""
    return f" along {grid.names('x')[a]}" if grid.dimension > 1 else ""


def wider_box(axis: Axis, left: float, right: float) -> dict[str, object]:
    """Return a box that is longer by these shares of its length on each side, with cells of the same width."""
    more_left, more_right = math.ceil(left * axis.cells), math.ceil(right * axis.cells)
    digits = 1 - math.floor(math.log10(axis.dx))  # to a tenth of a cell or better
    box = round(axis.box[0] - more_left * axis.dx, digits), round(axis.box[1] + more_right * axis.dx, digits)
    return {"x": box, "cells": axis.cells + more_left + more_right}


def _keys(axis: Axis) -> dict[str, object]:
    return {"x": axis.box, "cells": axis.cells, "modes": axis.modes, "scale": axis.scale, "filter": axis.filter_rate}


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{value[0]:.12g},{value[1]:.12g}]"
    return f"{value:.3g}" if isinstance(value, float) else str(value)
