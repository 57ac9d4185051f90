"""Where on the whole line the initial state lies, and where the potential is defined."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pvn.automatic import scan
from pvn.automatic.room import Box
from pvn.automatic.wells import Landscape
from pvn.case import Case
from pvn.case.initial import Initial
from pvn.case.table import Table
from pvn.errors import CaseError, PvnError
from pvn.physics.evaluation import finite_or_zero, full_table
from pvn.results.stored_state import StoredState

# The numbers of points are empirical.
_PER_DECADE = 24  # which find a packet that is as narrow as 1e-3 of its distance from the nearest centre
_ROUGH_PER_DECADE = 2  # of x and of p, in the first look at a Wigner function
_MOMENTA = 9  # at which that is then scanned in x
_CLOSE_POINTS = 1024
_FAINT = 1e-9  # a level below which nothing of a state counts
_NEAR_ZERO = 1e-60  # stands in for y = 0, since sin(y)/y is a fair thing to write


def locate(case: Case, level: float) -> Box:
    """Return an interval outside which the initial state is below this share of its peak."""
    return _locate(case.initial, "initial", case, level)


def box_is_physics(case: Case) -> bool:
    """Whether the case would mean something else without its box: a ring, or a state that the box picks or bounds."""
    left, right = case.grid.x
    try:
        return case.grid.boundary == "periodic" or not left < sum(locate(case, _FAINT)) / 2 < right
    except CaseError:
        return True


def _locate(initial: Initial, parent: str, case: Case, level: float) -> Box:
    key, state = f"{parent}.{initial.kind}", initial.value
    match initial.kind:
        case "gaussian":  # ψ is wider than rho, and may interfere with a part of itself
            reach = 2 * state.sigma_x * math.sqrt(-math.log(level))
            return state.x0 - reach, state.x0 + reach
        case "mixture":
            boxes = [_locate(part, f"{key}.{i}", case, level) for i, part in enumerate(state) if part.weight]
            return min(left for left, _ in boxes), max(right for _, right in boxes)
        case "eigenstate":
            return Landscape(state.potential or case.potential, case, key).holding_level(state.n, level)
        case "thermal":
            return Landscape(state.potential or case.potential, case, key).holding_heat(state.temperature, level)
        case "snapshot":
            try:
                return StoredState(state).axis.box
            except PvnError as error:
                raise CaseError(key, str(error)) from None
        case "wavefunction" if isinstance(state, Table):
            return _above(np.abs(state.values), state.x, level)
        case "wavefunction":
            return _support(lambda x: state(x=x) + np.zeros_like(x), state, key, level)
        case "weyl":
            return _support(lambda x: state(x=x, y=_NEAR_ZERO + np.zeros_like(x)) + np.zeros_like(x), state, key, level)
        case _:
            return _support(_wigner_profile(state), state, key, level)


def _wigner_profile(wigner: Any) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function that gives, at each x, the largest |W| at some momenta that stand for all."""

    def sizes(x: np.ndarray, p: np.ndarray) -> np.ndarray:
        return finite_or_zero(np.abs(full_table(wigner(x=x[:, None], p=p), x, p)))

    x, p = (scan.around(scan.centres(wigner, variable), _ROUGH_PER_DECADE) for variable in "xp")
    weights = sizes(x, p).max(axis=0) * np.gradient(p)
    momenta = p[np.argsort(weights)[-_MOMENTA:]]
    return lambda x: sizes(x, momenta).max(axis=1)


def _support(function: Callable[[np.ndarray], np.ndarray], source: object, key: str, level: float) -> Box:
    x = scan.around(scan.centres(source, "x"), _PER_DECADE)
    sizes = np.abs(function(x))
    is_finite, sizes = np.isfinite(sizes), finite_or_zero(sizes)
    if not sizes.any():
        raise CaseError(key, "it is zero wherever pvn looked for it; give the box as grid.x")
    left, right = _above(sizes, x, level)
    ends = np.searchsorted(x, [left, right])
    if left == x[0] or right == x[-1] or not is_finite[ends].all():
        raise CaseError(
            key,
            "it does not die away, or overflows, so no box holds it; give the box as grid.x, "
            "and for a ring grid.boundary: periodic",
        )
    x = np.union1d(np.linspace(left, right, _CLOSE_POINTS), x[ends[0] : ends[1]])
    return _above(finite_or_zero(np.abs(function(x))), x, level)


def _above(sizes: np.ndarray, x: np.ndarray, level: float) -> Box:
    """Return the points just outside those at which the sizes are above this share of the largest."""
    first, last = np.flatnonzero(sizes >= level * sizes.max())[[0, -1]]
    return float(x[max(first - 1, 0)]), float(x[min(last + 1, len(x) - 1)])
