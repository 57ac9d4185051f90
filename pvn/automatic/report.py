"""What the user is told: what was chosen and why, and what falls short."""

import math

from pvn.automatic.budget import OutOfReach
from pvn.automatic.errors import wall_errors
from pvn.automatic.search import Search
from pvn.automatic.trial import Trial
from pvn.case import Case
from pvn.case.methods import FASTEST
from pvn.case.table import Table
from pvn.errors import CaseError

# These guess at an error that an automatic run measures.
GUESSED_WARNINGS = (
    "wall",
    "coherence",
    "modes",
    "filter",
    "cells",
    "dispersion",
    "step",
    "pulse",
    "observable",
    "table",
)


def accuracy_text(case: Case) -> str:
    tolerances = case.tolerances
    if len(set(tolerances.values())) == 1:
        return f"{tolerances['rho']:g}"
    return ", ".join(f"{tolerance:g} in {name}" for name, tolerance in tolerances.items())


def chosen_lines(search: Search, given: Case) -> str:
    """Return a line for each key of the final run, with the reason for its value."""
    plan, case = search.plan, search.case
    assert plan.final is not None and plan.earlier is not None
    final, seen = plan.final, plan.earlier.reaches.at(min(search.tolerances.values()))

    def amount(value: float, kind: str) -> str:
        return f"{value:.3g} {case.unit_of(kind)}".strip()

    in_y = (
        f"its coherence spans {amount(case.hbar * seen.y, 'length')}" if case.hbar else f"it reaches y = {seen.y:.3g}"
    )
    rows = {
        "grid.x": (
            f"[{final.left:g}, {final.right:g}]",
            f"the state goes from x = {seen.left:.3g} to {amount(seen.right, 'length')}",
        ),
        "grid.cells": (
            final.cells,
            f"its shortest waves are {amount(2 * math.pi / (seen.k or math.inf) or case.grid.x[1] - case.grid.x[0], 'length')} long",
        ),
        "grid.modes": (
            final.modes,
            f"its momenta go from {seen.p_low:.3g} to {amount(seen.p_high, 'momentum')}, and {in_y}",
        ),
        "grid.scale": (f"{final.scale:g}", "which shares the modes out between those two"),
        "grid.p0": (f"{final.p0:g}", "the middle of those momenta" if final.p0 else "a centre would save little"),
        "grid.filter": (
            f"{final.filter:g}" if final.filter else "false",
            "filaments grow without end; W and the purity lack the finest"
            if final.filter
            else "the modes hold all of the state",
        ),
        "time.step": (
            f"{final.step:g}",
            "from trial steps" + (", with a break at each switch of V" if final.breaks else ""),
        ),
        "time.method": (case.time.method, "the fastest" if case.time.method == FASTEST else "which grid.order is for"),
    }
    if case.method.takes_order:
        rows["grid.order"] = case.grid.order, "the highest, which needs the fewest cells"
    width = max(len(str(value)) for value, _ in rows.values())
    lines = [
        f"  {key:12} {value!s:{width}}  {'as given' if given.gives(key) else why}" for key, (value, why) in rows.items()
    ]
    return "\n".join([f"Chosen for an accuracy of {accuracy_text(case)}:", *lines])


def out_of_reach(case: Case, error: OutOfReach) -> CaseError:
    advice = "ask for less accuracy or a shorter run"
    if "budget" in error.problem:
        advice += ", use more ranks, or raise `budget`"
    elif "memory" in error.problem:
        advice += ", or use more nodes"
    else:
        advice = "ask for less accuracy"
    return CaseError("accuracy", f"{accuracy_text(case)} cannot be reached: {error.problem}; {advice}")


def shortfall_warning(search: Search, trial: Trial, errors: dict[str, float]) -> str:
    """Return which quantities miss their tolerances and why, or nothing if none does."""
    case, sizing, plan = search.case, search.sizing, search.plan
    missed = [name for name, tolerance in search.tolerances.items() if errors[name] > tolerance]
    if not missed:
        return ""
    at_walls, needed = wall_errors(trial), sizing.covering(plan.target)
    if any(at_walls[name] > errors[name] / 3 for name in missed):
        reason = "the state reaches the end of grid.x; widen that, or leave it out"
        if not case.gives("grid.x"):
            reason = "the state reaches a place where the potential is singular or undefined"
    elif plan.shortfall:
        reason = f"to do better, {plan.shortfall}" if "would take" in plan.shortfall else plan.shortfall
    elif keys := sizing.limiting_keys(needed):
        reason = f"{' and '.join(keys)}, as given, cannot do better; pvn would choose {needed}"
    else:
        reason = "that is too near zero for any grid to resolve"
    found = ", and ".join(f"{name} is right only to about {errors[name]:.1e}" for name in missed)
    return f"the accuracy of {accuracy_text(case)} was not reached: {found}; {reason}"


def table_warning(search: Search, trial: Trial) -> str:
    """Return a warning if the state goes beyond the rows of a tabulated potential, or else nothing."""
    table, seen = search.case.potential, trial.reaches.at(min(search.tolerances.values()))
    if not isinstance(table, Table) or search.case.grid.boundary == "periodic":
        return ""
    left, right = max(seen.left, trial.resolution.left), min(seen.right, trial.resolution.right)
    if table.x[0] <= left and right <= table.x[-1]:
        return ""
    return (
        f"the potential's table covers only [{table.x[0]:g}, {table.x[-1]:g}], and the state reaches "
        f"[{left:.3g}, {right:.3g}], where the rest is extrapolated; extend the file in potential"
    )
