"""From the extent that a state fills to a grid that holds it, and back. What the user gave is kept."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pvn.automatic.extent import SIDES, TRUSTED, WALLS, Extent
from pvn.automatic.locate import box_is_physics
from pvn.automatic.resolution import Resolution, decimals_for, legible
from pvn.automatic.room import Room
from pvn.automatic.trial import Trial
from pvn.case import Case, revise
from pvn.case.methods import FASTEST, METHODS
from pvn.case.schedule import longest_interval, stops
from pvn.grid import Axis
from pvn.integrators import splitting
from pvn.physics.switches import find_events

# The numbers are empirical, unless a reason is given.
_SHIFTED = 0.75  # of the shortest wave's wave number, π/Δx: what splitting shifts well enough, for a tail
_DIFFERENCED = 1.6  # the same for differences of order q is this times level^(1/q), as their error is about (kΔx)^q
_PRECISE_BELOW = 2e-9  # the level at which the usual shift's own error would show
_ELLIPSE = 1.25  # the modes that a state is taken to need until they are measured, over those of the inscribed ellipse
_WORTH_CENTRING, _MANY_MODES = 1.25, 96  # a centre is used if it divides the reach in p by this, with so many modes
_FEWEST_CELLS, _FEWEST_ON_A_RING, _FEWEST_MODES = 16, 8, 16
_FEWEST_CENTRED_MODES = 38  # whose disc fills the fewest momenta that a centred grid has
_FILTER_STRENGTH = 30  # the filter's rate, times the time in which the shortest wave crosses the reach in y
_FILTER_ROOM = 1.35  # times the reach in p, since the filter also acts there
_HIGHEST_ORDER = 8  # of `grid.order`
_MOST_BREAKS = 8000  # so that the saved case stays within the limits of a case file
_BEYOND_REACH = 10**9  # cells, modes or steps. A need for more counts as this, so that the case can still be costed

LIMITING_KEYS = ("grid.cells", "grid.modes", "grid.filter", "time.step")  # if given, these can cap the accuracy


@dataclass(frozen=True)
class Target:
    """What a run is to resolve."""

    extent: Extent
    level: float  # of the tails beyond the extent
    step: float
    pieces: int = 1  # the fewest steps from a switch of the potential to the next
    is_filtered: bool = False


def with_method(case: Case) -> Case:
    """Return an automatic case with its method, and the order that goes with that, chosen."""
    name = case.time.method
    if not case.gives("time.method"):
        name = FASTEST if case.grid.order == 2 else next(name for name in METHODS if METHODS[name].takes_order)
    needs_order = METHODS[name].takes_order and not case.gives("grid.order")
    return revise(case, {"time.method": name} | ({"grid.order": _HIGHEST_ORDER} if needs_order else {}))


def without_grid(case: Case) -> Case:
    """Return a case less its grid and step, but for its method, its filter, and a box that is part of the physics."""
    kept = ["boundary", "order", *(["x"] if box_is_physics(case) else []), *(["filter"] if case.grid.filter else [])]
    return revise(case, {"grid": {key: getattr(case.grid, key) for key in kept}, "time.step": None})


class Sizing:
    """Sizes the grids of one case, whose method is settled."""

    def __init__(self, case: Case, room: Room, ranks: int) -> None:
        self.case, self.room, self.ranks = case, room, ranks
        self.may_be_precise = not case.method.takes_order and case.grid.precise_shift is not False
        switches = find_events(case.potential, case.time.end).switches[:_MOST_BREAKS]
        self.switches = tuple(sorted({*(case.time.breaks or ()), *(float(f"{t:.14g}") for t in switches)}))
        broken = revise(case, {"time.breaks": self.switches}) if self.switches else case
        self.stops, self.longest_interval = stops(broken), longest_interval(broken)

    def covering(self, target: Target) -> Resolution:
        """Return the cheapest resolution that holds the target, whatever the case gives of the `LIMITING_KEYS`."""
        extent, is_ring = target.extent, self.case.grid.boundary == "periodic"
        (left, right), _ = self.room.box_for(self.case, extent, target.level)
        cells = math.ceil(min((right - left) * extent.k / (np.pi * self._resolved_share(target.level)), _BEYOND_REACH))
        cells = max(cells, _FEWEST_ON_A_RING if is_ring else _FEWEST_CELLS, self.ranks)
        modes, scale, p0 = self._basis(extent, _FILTER_ROOM if target.is_filtered else 1.0)
        rate = _FILTER_STRENGTH * extent.k / (self.case.mass * extent.y) if target.is_filtered else 0.0
        modes, step = min(modes, _BEYOND_REACH), self.whole_step(max(target.step, self.case.time.end / _BEYOND_REACH))
        breaks, is_precise = self._breaks(step, target.pieces), self.may_be_precise and target.level < _PRECISE_BELOW
        return Resolution(left, right, cells, modes, scale, step, p0, legible(rate), breaks, is_precise)

    def as_given(self, resolution: Resolution) -> Resolution:
        """Return the resolution with what the case gives of the `LIMITING_KEYS`."""
        case = self.case
        given = {"cells": case.grid.cells, "modes": case.grid.modes, "filter": case.grid.filter_rate}
        kept: dict = {name: value for name, value in given.items() if case.gives(f"grid.{name}")}
        return replace(resolution, **kept, step=case.time.step if case.gives("time.step") else resolution.step)

    def limiting_keys(self, resolution: Resolution) -> list[str]:
        """Return the keys whose given values fall short of the resolution."""
        given = self.as_given(resolution)
        is_short = (
            given.cells < resolution.cells,
            given.modes < resolution.modes,
            given.filter != resolution.filter,
            self.whole_step(given.step) > resolution.step,
        )
        return [key for key, short in zip(LIMITING_KEYS, is_short, strict=True) if short]

    def new_trial(self, target: Target, resolution: Resolution, axis: Axis) -> Trial:
        """Return an empty record for a run of a target, on this axis."""
        ends = zip(WALLS, axis.box, self.room.widest, strict=True)
        fixed_walls = [] if axis.periodic else [wall for wall, end, bound in ends if end == bound]
        _, exempt = self.room.box_for(self.case, target.extent, target.level)
        exempt += [*fixed_walls, *(WALLS if axis.periodic else ()), *(("y", "modes") if axis.filter_rate else ())]
        watched = [side for side in SIDES if side not in exempt]
        return Trial(resolution, self._held_by(axis, target.level), watched, fixed_walls)

    def _held_by(self, axis: Axis, level: float) -> Extent:
        """Return the extent that a grid holds, with a rim round it."""
        middle, half = sum(axis.box) / 2, TRUSTED * axis.length / 2
        reach_p, reach_y = TRUSTED * axis.representation.reach_p, TRUSTED * axis.representation.reach_y
        if axis.filter_rate:
            reach_p /= _FILTER_ROOM
        k = self._resolved_share(level) * np.pi / axis.dx
        modes = 0.0 if axis.momenta else TRUSTED**2 * axis.modes
        return Extent(middle - half, middle + half, axis.p0 - reach_p, axis.p0 + reach_p, reach_y, k, modes)

    def whole_step(self, step: float) -> float:
        """Return the step that is taken in the longest interval, rounded up to a few digits."""
        if not self.longest_interval:
            return 1.0  # a run of no length takes none
        taken = self.longest_interval / self.steps_in_longest(step)
        unit = 10.0 ** (math.floor(math.log10(taken)) - 2)
        return legible(math.ceil(taken / unit - 1e-9) * unit)

    def steps_in_longest(self, step: float) -> int:
        return max(math.ceil(self.longest_interval / step - 1e-9), 1)

    def _resolved_share(self, level: float) -> float:
        if not self.case.method.takes_order:
            return _SHIFTED
        return float(min(_DIFFERENCED * level ** (1 / self.case.grid.order), _SHIFTED))

    def _basis(self, extent: Extent, room_in_p: float) -> tuple[int, float, float]:
        """Return the modes, the scale and the centre. N modes of scale s reach Y = s√(2N) and P = √(2N)/s."""
        case, reach_y = self.case, extent.y / TRUSTED

        def reach_p_about(centre: float) -> float:
            return room_in_p * max(extent.p_high - centre, centre - extent.p_low) / TRUSTED

        p0 = case.grid.p0
        if case.method.takes_centre and not case.gives("grid.p0") and reach_y * reach_p_about(0) / 2 >= _MANY_MODES:
            middle = round((extent.p_low + extent.p_high) / 2, decimals_for(extent.p_high - extent.p_low))
            p0 = middle if reach_p_about(0) > _WORTH_CENTRING * reach_p_about(middle) else 0.0
        reach_p = reach_p_about(p0)
        scale = case.grid.scale if case.gives("grid.scale") else legible(math.sqrt(reach_y / reach_p))
        in_rectangle = max(reach_y / scale, reach_p * scale) ** 2 / 2
        if p0:
            return math.ceil(max(in_rectangle, _FEWEST_CENTRED_MODES)), scale, p0
        in_ellipse = max(in_rectangle, extent.modes / TRUSTED**2) if extent.modes else _ELLIPSE * in_rectangle
        if case.method.takes_centre:  # with enough modes, such a method holds the whole rectangle
            in_ellipse = min(in_ellipse, max(in_rectangle, splitting.FOURIER_FROM_MODES))
        return math.ceil(max(in_ellipse, _FEWEST_MODES)), scale, p0

    def _breaks(self, step: float, pieces: int) -> tuple[float, ...]:
        """Return the switches, with each short interval beside one cut up, so that a finer run is finer there too."""
        switches, breaks = set(self.switches), list(self.switches)
        for start, end in pairwise(self.stops) if pieces * len(switches) <= _MOST_BREAKS else ():
            if end - start <= (pieces - 1) * step and switches & {start, end}:
                breaks += np.linspace(start, end, pieces + 1)[1:-1].tolist()
        return tuple(sorted(breaks))
