"""Refuses a potential of two coordinates that has a step.

Sampled as it stands, a step moves to wherever the nodes happen to be, and no health check would show that error.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pvn.case import Case
from pvn.errors import CaseError
from pvn.grid import Grid
from pvn.numerics.jumps import find_jumps

# All are empirical.
_PASSES_PER_CELL, _SAMPLES_PER_CELL = 2, 2  # each sample is looked at in quarters
_LATER_CELLS = 16  # after t = 0 the search is made at every stage, and so as if an axis had no more cells than this
_ZOOM_WIDTH = 1e3  # of a pass: `find_jumps` then stops at 1e-8 of one, far above the rounding of the path
_LEAST_HEIGHT = 1e-7  # of the range of V; anything lower is rounding, or has no effect
_PLACE_DECIMALS = 6  # of a step's place over the box's length, so that a message shows 0 and not 1e-9


def refuse_steps(function: Callable[..., np.ndarray], span: float, case: Case, grid: Grid, key: str, t: float) -> None:
    """Look for a step along two zigzags that cover the box, one running to and fro along each axis."""
    beyond = 1.0 if case.model == "nonlocal" and case.hbar else 0.0  # cells: a step on the edge acts through x ± ħy/2
    ends = [(axis.box[0] - beyond * axis.dx, axis.box[1] + beyond * axis.dx) for axis in grid.axes]
    cells = [min(count, _LATER_CELLS) if t else count for count in grid.cells]

    def point(a: int, passes: int, u: np.ndarray) -> list[np.ndarray]:
        shares = {a: np.abs(u % 2 - 1), 1 - a: np.clip(u / passes, 0, 1)}
        return [left + (right - left) * shares[b] for b, (left, right) in enumerate(ends)]

    def along(path: Callable[[np.ndarray], list[np.ndarray]], u: np.ndarray) -> np.ndarray:
        return function(*path(u))

    for a in range(grid.dimension):
        passes = _PASSES_PER_CELL * cells[1 - a]
        path = partial(point, a, passes)
        jumps = find_jumps(partial(along, path), 0, passes, passes * _SAMPLES_PER_CELL * cells[a], _ZOOM_WIDTH)
        found = jumps.positions[np.abs(jumps.heights) > _LEAST_HEIGHT * span]
        if len(found):
            raise CaseError(key, _problem([float(x) for x in path(found[len(found) // 2])], grid, t))


def _problem(point: list[float], grid: Grid, t: float) -> str:
    x1, x2 = (
        round(x / axis.length, _PLACE_DECIMALS) * axis.length + 0.0 for x, axis in zip(point, grid.axes, strict=True)
    )
    return (
        f"it has a step at x1 = {x1:.4g}, x2 = {x2:.4g}{f' and t = {t:g}' if t else ''}, and in two dimensions it "
        "must be continuous; smooth each step, as by writing (1 + tanh((x1 - a)/w))/2 for x1 > a, with a width w of "
        f"a cell or more, which here is {max(axis.dx for axis in grid.axes):.2g}"
    )
