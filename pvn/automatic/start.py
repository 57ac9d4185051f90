"""The extent of the initial state, and samples of it, from a rough grid that holds it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pvn.automatic.extent import LENIENCE, WALLS, Extent
from pvn.automatic.locate import locate
from pvn.automatic.marginals import Marginals
from pvn.automatic.paths import Samples
from pvn.automatic.resolution import Resolution
from pvn.automatic.room import Box, Room
from pvn.automatic.wells import domain
from pvn.case import Case
from pvn.errors import CaseError
from pvn.grid import Axis, Grid
from pvn.numerics.basis import HermiteBasis
from pvn.physics.states import State, initial_state
from pvn.results.stored_state import StoredState

# The numbers are empirical. They bound the cost of a guess, whose faults the pilot run mends.
_FIRST_CELLS, _FIRST_MODES, _MOST_CELLS = 64, 16, 4096
_MOST_UNKNOWNS = 2**22
_MOST_MODES = 2**15
_WORTH_CENTRING = 512  # modes
_SPARE = 1.2  # times the state's reach
_ROOM = 0.1  # of its half-width, which every box leaves round the state, for the fainter tails of a finer run
_BELOW = 0.1  # of the level, down to which the state is located
_LOWEST_SURVEYED = 3e-7  # a lower level is lost in the rounding of a survey's squares
_WIDENINGS, _WIDER = 6, 1.6  # of a box round a weakly bound state, whose size Weyl's law does not tell
_SAMPLES = 192


@dataclass(frozen=True)
class Start:
    """The initial state, as a guess needs it."""

    extent: Extent
    samples: Samples
    room: Room


def survey_start(case: Case, level: float) -> Start:
    """Return what the state fills down to this level, or refuse one that no grid can hold."""
    box, bounds = (case.grid.x, case.grid.x) if case.gives("grid.x") else _free_box(case, level)
    state = _state_in(case, box, bounds, level)
    axis = _holding_axis(state, level)
    state = initial_state(state.case, Grid((axis,)), StoredState)
    x = axis.centres()
    w, _ = state.on_cells(x)
    if not np.abs(w).max() > 0:
        raise CaseError("initial", "the state is zero in the box; check that it lies in grid.x")
    w /= np.abs(w).max()

    assert axis.momenta is not None
    p = axis.p0 + axis.momenta.points
    whole = Extent(x[0], x[-1], p[0], p[-1], axis.momenta.reach_y, np.pi / axis.dx)
    extent = Marginals(axis, whole, range(axis.cells)).reaches(w).at(level)
    extent = extent.moved({side: -max(share, 0) for side, share in extent.beyond(whole).items()})
    k = max(extent.k, _reach(state, "k", level), 2 * np.pi / axis.length)
    extent = replace(extent, k=k, y=max(extent.y, _reach(state, "y", level)))

    with_room = extent.moved(dict.fromkeys(WALLS, _ROOM))
    room = Room((with_room.left, with_room.right), bounds)

    cells, momenta = np.nonzero(np.abs(w) >= level)
    rim = [np.argmin(momenta), np.argmax(momenta), 0, len(cells) - 1]
    chosen = np.r_[rim, np.random.default_rng(0).permutation(len(cells))[:_SAMPLES]]
    cells, momenta = cells[chosen], momenta[chosen]
    return Start(extent, Samples(x[cells], p[momenta], np.abs(w[cells, momenta])), room)


def _free_box(case: Case, level: float) -> tuple[Box, Box]:
    left, right = locate(case, _BELOW * level)
    low, high = domain(case.potential, (left + right) / 2)
    return (max(left, low), min(right, high)), (low, high)


def _state_in(case: Case, box: Box, bounds: Box, level: float) -> State:
    """Return the state on a token grid. It can be surveyed there, since that owes nothing to the basis."""
    for _ in range(_WIDENINGS):
        left, right = box
        fastest = case.hbar * np.pi * _FIRST_CELLS / (right - left)  # so that the grid is the same in any units
        scale = math.sqrt(2 * _FIRST_MODES) / fastest if case.hbar else 1.0
        token = Resolution(left, right, _FIRST_CELLS, _FIRST_MODES, scale, step=case.time.end or 1.0).applied_to(case)
        state = initial_state(token, Grid.of(token), StoredState)
        if box == bounds or case.initial.kind != "eigenstate" or (state.is_bound() and _is_inside(state, level)):
            return state
        more = (_WIDER - 1) * (right - left) / 2
        box = max(left - more, bounds[0]), min(right + more, bounds[1])
    problem = "the potential does not bind this level, so pvn cannot choose a box for it"
    raise CaseError(state.key, f"{problem}; take a lower `n`, or give it a `potential` of its own")


def _is_inside(state: State, level: float) -> bool:
    at_walls = state.rough_density(np.array(state.axis.box))
    return bool(at_walls.max() <= level * state.rough_density(state.places).max())


def _reach(state: State, variable: Literal["y", "p", "k"], level: float) -> float:
    """Return the reach of the state's own survey in y, p or k. A Gaussian's fall is assumed below what that sees."""
    marginal = {"y": state.spread.y, "p": state.spread.p, "k": state.spread.k}[variable]
    wanted = level * LENIENCE["p_high" if variable == "p" else variable]
    seen = max(wanted, _LOWEST_SURVEYED)
    reach = marginal.reach(seen**2)
    return float(reach * math.sqrt(math.log(wanted) / math.log(seen))) if wanted < seen else float(reach)


def _holding_axis(state: State, level: float) -> Axis:
    """Return an axis at equally spaced momenta that holds the state, with too few cells if that would cost much."""
    token = state.axis
    reach_y, reach_p = _SPARE * _reach(state, "y", level), _SPARE * _reach(state, "p", level)
    p0 = 0.0
    if reach_y * reach_p / 2 > _WORTH_CENTRING:  # a survey gives only |p|, so both signs are tried
        typical = state.spread.p.reach(0.5)
        for centre in (typical, -typical):
            centred = initial_state(state.case, Grid((replace(token, p0=centre),)), StoredState)
            reach_p, p0 = min((reach_p, p0), (_SPARE * _reach(centred, "p", level), centre))
    modes = reach_y * reach_p / 2
    if not 0 < modes <= _MOST_MODES:
        problem = f"it needs about {modes:.2g} modes" if 0 < modes < math.inf else "it has no finite reach in y and p"
        raise CaseError(
            "initial",
            f"no grid holds this state to the accuracy, since {problem}; smooth its edges, bring its parts closer, "
            "or ask for less accuracy",
        )
    basis = HermiteBasis(max(math.ceil(modes), _FIRST_MODES), math.sqrt(reach_y / reach_p))
    cells = _SPARE * token.length * _reach(state, "k", level) / np.pi
    cells = max(cells, token.length / state.stored_dx)
    cells = max(min(cells, _MOST_CELLS, _MOST_UNKNOWNS / basis.modes), _FIRST_CELLS)
    return replace(token, cells=math.ceil(cells), basis=basis, p0=p0, cell_averages=False).at_momenta()
