"""How well the initial state fits the grid, and what to change if it does not."""

import math
from dataclasses import dataclass

import numpy as np

from pvn.diagnostics.health.history import Cause
from pvn.diagnostics.health.settings import NO_WALL, axis_settings, wider_box
from pvn.grid import Grid
from pvn.numerics.basis import HermiteBasis
from pvn.parallel.subdomain import Subdomain
from pvn.physics.potential import Potential
from pvn.physics.states import AnyState
from pvn.physics.states.holding import GAVE_UP, holding_basis

_CELLS_A_WAVE = 4  # the shift needs 3.2
_AFFORDABLE = 4  # times the modes that the state needs: what keeping the present basis's reach too may cost
_SPARE_MODES = 1.25
_SMALL = 1e-3  # a share of the state that need not be held
_SMALL_OUTSIDE = 1e-4  # the same outside the box, where a share of the mass takes a larger one of R with it
_MEASURES = {"wall": "outside", "cells": "aliased"}  # the misfit that shows each cause; for the modes it is "lost"


@dataclass(frozen=True)
class Misfit:
    """How far the initial state misses the grid: the worst over the axes, each of which has its own in `axes`."""

    outside: float = 0.0  # the share of its mass outside the box
    lost: float = 0.0  # the relative L² distance of R from its projection on the modes
    aliased: float = 0.0  # the relative L² size of its waves that are shorter than two cells, or its trace's error
    axes: tuple["Misfit", ...] = ()

    def worst_axis(self, name: str) -> int:
        return max(range(len(self.axes)), key=lambda a: getattr(self.axes[a], name), default=0)


@dataclass(frozen=True)
class Start:
    """The initial state as it was asked for, on the grid that it was put on."""

    state: AnyState
    grid: Grid
    misfit: Misfit


def measure_misfit(state: AnyState, exact: np.ndarray, subdomain: Subdomain) -> Misfit:
    """Compare the grid with the state that was asked for, whose density in this rank's cells is `exact`. Collective."""
    sums = subdomain.comm.sum_by_name({"trace": exact.sum(), "mass": np.abs(exact).sum()})
    trace, mass = (sums[name] * subdomain.grid.cell_volume for name in ("trace", "mass"))

    def measure() -> Misfit:
        views = [state.along(a) for a in range(subdomain.grid.dimension)]
        outside = [view.mass_outside() for view in views]
        aliased = [math.sqrt(view.spread.k.beyond(np.pi / view.axis.dx)) for view in views]
        if state.unit_trace and sum(outside) < _SMALL:  # the trace's error is laid to the least resolved axis
            a = int(np.argmax([view.spread.k.reach(_SMALL**2) * view.axis.dx for view in views]))
            aliased[a] = max(aliased[a], abs(trace - 1) - sum(outside))
        axes = tuple(
            Misfit(outside[a] / (outside[a] + mass or 1), view.lost(view.basis), min(aliased[a], 1.0))
            for a, view in enumerate(views)
        )
        return Misfit(
            max(fit.outside for fit in axes), max(fit.lost for fit in axes), max(fit.aliased for fit in axes), axes
        )

    return subdomain.comm.on_root(measure)


def start_advice(cause: Cause, start: Start, potential: Potential) -> str:
    """Return the warning for a cause that the initial state shows, with `{effect}` to be filled in, or else nothing."""
    grid, misfit = start.grid, start.misfit
    a = misfit.worst_axis(_MEASURES.get(cause, "lost"))
    state, axis, named = start.state.along(a), grid.axes[a], of_axis(grid, a)
    if cause == "wall" and not state.is_bound():
        fault = f"the initial state does not die away outside the box{named}, so no wider one holds it"
        return f"{fault}: {{effect}}; for a ring, set grid.boundary: periodic. {NO_WALL}"
    if cause == "wall" and misfit.outside > _SMALL_OUTSIDE:
        fault = f"the initial state does not fit the box{named}, as {misfit.outside:.2g} of it lies outside"
        return f"{fault}: {{effect}}; try {axis_settings(grid, a, wider_box(axis, 0.5, 0.5))}. {NO_WALL}"
    if cause == "cells" and misfit.aliased > _SMALL:
        waves_in_box = state.spread.k.reach(_SMALL**2) * axis.length / (2 * np.pi)
        finer = axis_settings(grid, a, {"cells": max(math.ceil(_CELLS_A_WAVE * waves_in_box), 2 * axis.cells)})
        return f"the initial state does not fit the cells{named}: {{effect}}; try {finer}"
    if cause in ("coherence", "modes") and misfit.lost > _SMALL:
        fault = f"the initial state does not fit the modes{named}, which lose {misfit.lost:.2g} of it"
        hbar, spread, basis = state.case.hbar, state.spread, axis.basis
        if hbar and spread.y.beyond(basis.reach_y) > spread.p.beyond(basis.reach_p):
            spanned, held = hbar * spread.y.reach(_SMALL**2), hbar * basis.reach_y
            fault += f" (its coherence spans a distance of {spanned:.3g}, and they reach {held:.3g})"
        return f"{fault}: {{effect}}; {basis_advice(start.state, grid, potential, a)}"
    return ""


def of_axis(grid: Grid, a: int) -> str:
    """Return the words that name an axis, or none if it is the only one."""
    return f" of {grid.names('x')[a]}" if grid.dimension > 1 else ""


def basis_advice(state: AnyState, grid: Grid, potential: Potential, a: int) -> str:
    """Advise a basis for axis a that holds the state. It holds the present one too, unless that is far off the mark.

    The present scale may have been chosen for what the run does later, which the initial state cannot tell.
    A basis that reaches Y and P has YP/2 modes and the scale √(Y/P).
    """
    present, basis = grid.axes[a].basis, holding_basis(state, potential, a)
    if basis is None:
        return GAVE_UP
    reach_y, reach_p = max(present.reach_y, basis.reach_y), max(present.reach_p, basis.reach_p)
    if (modes := reach_y * reach_p / 2) < _AFFORDABLE * basis.modes:
        basis = HermiteBasis(math.ceil(_SPARE_MODES * modes), math.sqrt(reach_y / reach_p))
    return f"try {axis_settings(grid, a, {'modes': basis.modes, 'scale': basis.scale})}"
