"""Checks of the case and of the initial state, before the first step."""

import numpy as np

from pvn.case import Case
from pvn.case.table import Table
from pvn.monitors.gauge import Gauge
from pvn.monitors.report import Report
from pvn.physics.pulses import missed_impulse
from pvn.physics.states import State

_MISFIT, _PULSE_LIMIT = 1e-3, 5e-3


def check_case(case: Case, rule: tuple[tuple[float, ...], tuple[float, ...]], report: Report) -> None:
    """Collective."""
    if (environment := case.environment) and environment.friction and case.model != "classical":
        product = environment.momentum_diffusion(case.mass) * environment.diffusion_x
        if product < (least := (case.hbar * environment.friction / 4) ** 2) * (1 - 1e-9):
            report.warn(
                "lindblad",
                f"diffusion_p·diffusion_x = {product:.3g} is below (hbar·friction/4)² = {least:.3g}, which breaks the "
                "Lindblad condition, so the state may not stay positive; raise environment.diffusion_x or diffusion_p",
            )
    if isinstance(table := case.potential, Table):
        (left, right), slack = case.grid.x, max(case.grid.dx, 1.01 * np.diff(table.x).max())
        if table.x[0] > left + slack or table.x[-1] < right - slack:
            report.warn(
                "table",
                f"the potential's table covers only [{table.x[0]:g}, {table.x[-1]:g}] of the box, and is continued "
                "along its tangents; extend the file in potential, or narrow grid.x",
            )
    elif "t" in table.variables:
        missed, when = report.team.on_root(lambda: missed_impulse(case, rule))
        if missed > _PULSE_LIMIT:
            report.warn(
                "pulse",
                f"the potential changes too fast for the step: {missed:.1%} of its impulse is wrong, most near "
                f"t = {when:.4g}; shorten time.step, or put a snapshot at a sudden switch",
            )


def check_fit(state: State, exact: np.ndarray, gauge: Gauge, report: Report) -> dict[str, float]:
    """Compare the state on the grid with what was asked for, whose density is `exact`. Collective."""
    slab, grid = gauge.slab, gauge.case.grid
    gauge.row(0.0)  # raises if the values are too large to square
    for key, text in state.warnings:
        report.warn(key, text)
    difference = gauge.moments()[:, 0] - exact
    missed, size, trace, mass = slab.team.sum(
        [difference @ difference, exact @ exact, exact.sum(), np.abs(exact).sum()]
    )
    outside = slab.team.on_root(state.mass_outside)
    fit = {"box": outside / (outside + mass * grid.dx or 1), "modes": np.sqrt(missed / (size or 1)), "cells": 0.0}
    if state.unit_trace and fit["box"] <= _MISFIT:
        fit["cells"] = max(abs(trace * grid.dx - 1) - outside, 0.0)
    if fit["box"] > _MISFIT:
        report.warn(
            "wall", f"the initial state does not fit the box: {fit['box']:.2g} of it lies outside; widen grid.x"
        )
    if fit["cells"] > _MISFIT:
        report.warn(
            "cells", f"the initial state does not fit the cells: its trace is {trace * grid.dx:.6g}; raise grid.cells"
        )
    if fit["modes"] > 2 * _MISFIT:
        report.warn(
            "modes",
            f"the initial state does not fit the modes: its density is wrong by {fit['modes']:.2g}; "
            "raise grid.modes, or set grid.scale as `pvn check` suggests",
        )
    return fit
