"""A run that writes nothing and finds its own grid.

It goes in legs, and keeps a copy of the state after each one that was good. When a tail reaches the edge of the grid,
or a trial step errs too much, it carries that copy over to a finer grid or a shorter step, and goes on from there.
"""

import copy
import math
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from pvn.automatic.budget import Budget, work
from pvn.automatic.errors import watched_sides
from pvn.automatic.extent import SIDES, WALLS, Side
from pvn.automatic.sizing import Sizing, Target
from pvn.automatic.trial import Trial, Watch
from pvn.case import Case
from pvn.diagnostics.health.estimate import TERMS
from pvn.diagnostics.monitor import Instant, Monitor, Request, StopReason
from pvn.diagnostics.warning_log import WarningLog
from pvn.parallel.regrid import StateCopy
from pvn.simulation import SavedState, Simulation, build_simulation

# The numbers are empirical.
ECONOMY = 2e10  # work, of about five seconds, above which filaments are filtered and no longer followed
_STEPS_IN_LEG, _FEWEST_LEGS, _MOST_LEGS = 10, 4, 24
_HEADROOM = 0.12  # of a half-width, which a new grid leaves beyond the state
_LEAST_GROWTH, _MOST_GROWTH = 0.25, 1.0  # of a side that the state has reached
_STEP_AIM = 0.5  # of the error that the steps may make, at which a shorter one aims
_SHORTEST, _LONGEST = 0.03, 0.8  # of the present step: what a shorter one lies between
_SHIFT_ERRS = 0.1  # a trial step with this share of its error in the shortest waves shows the cells' fault
_ASYMPTOTIC, _LEAST_GAIN = 1e-3, 4  # a smaller error is the step's only if half the step divides it by this
_CLASSICAL = 0.5  # of the state's length: coherence over less than this is that of filaments

_SIDE_NAMES: dict[Side, str] = {
    **dict.fromkeys(WALLS, "the end of the box"),
    "p_low": "the edge in p",
    "p_high": "the edge in p",
    "y": "the edge in y",
    "k": "the shortest waves in x",
    "modes": "the last modes",
}

Monitors = Callable[[Simulation, "Pilot"], AbstractContextManager[Sequence[Monitor]]]


class Interrupted(Exception):
    """One of the caller's monitors has stopped the pilot."""


@dataclass(frozen=True)
class Good:
    """The last state that was good, with what had been seen until then."""

    saved: SavedState
    trial: Trial


class Pilot:
    """`target` is what it now resolves, and `trial` what it has seen. Its steps may err by `step_error` in all."""

    def __init__(self, sizing: Sizing, target: Target, step_error: float, budget: Budget, to_follow: float) -> None:
        """The budget must also allow `to_follow` times the work of a whole run on the pilot's grid."""
        self.sizing, self.target, self.step_error = sizing, target, step_error
        self.budget, self.to_follow = budget, to_follow
        self.good: Good | None = None
        self.trial: Trial

    def run(self, log: WarningLog, monitors: Monitors, start: Good | None = None) -> Trial:
        """Run to the end, from t = 0 or from a good state. Collective."""
        sizing, budget, self.good = self.sizing, self.budget, start
        while True:
            resolution = sizing.covering(self.target)
            case = resolution.applied_to(sizing.case)
            good = self.good
            saved = replace(good.saved, history=copy.deepcopy(good.saved.history)) if good else None
            remaining = self.remaining_work(case, saved.t if saved else 0.0)
            budget.require(case, remaining)
            budget.announce(remaining)
            with build_simulation(case, budget.comm, log, saved) as simulation, monitors(simulation, self) as others:
                (axis,) = simulation.subdomain.grid.axes
                held = sizing.held_by(axis, self.target.level)
                self.trial = self.good.trial.copy() if self.good else Trial(resolution, held)
                self.trial.resolution, self.trial.held = resolution, held
                legs = _Legs(self, simulation)
                stop = simulation.march([legs, *others])
            if stop is None:
                return self.trial
            if stop != StopReason.REGRID:
                raise Interrupted
            reason, back_to = self._retarget(legs, simulation.now.t), self.good.saved.t if self.good else 0
            budget.say(
                f"  by t = {simulation.now.t:.4g} {reason}; from t = {back_to:.4g} on: {sizing.covering(self.target)}"
            )
            del simulation, legs, others, good, saved  # so that their memory is free for the next grid

    def remaining_work(self, case: Case, t: float) -> float:
        return work(case, t) + self.to_follow * work(case)

    def _retarget(self, legs: "_Legs", t: float) -> str:
        """Widen the target for what stopped the run, and return what that was."""
        held, reasons = self.trial.held, [f"the state reached {_SIDE_NAMES[side]}" for side in legs.reached[:1]]
        if legs.reached:
            excess = self.trial.reaches.at(legs.level()).beyond(held)
            shares = {side: min(excess[side] + _HEADROOM, _MOST_GROWTH) for side in SIDES}
            shares |= {side: max(shares[side], _LEAST_GROWTH) for side in legs.reached}
            if self.target.is_filtered:  # ripples in rho are filaments that have turned, from as far in y
                shares["y"] = shares["modes"] = max(shares["k"], 0.0)
            wider = replace(self.target, extent=self.target.extent.joined(held.moved(shares)))
            if self._should_filter(wider, legs.reached, t):
                wider = replace(self.target, is_filtered=True)
            self.target = wider
        if legs.shorter_step:
            self.target = replace(self.target, step=legs.shorter_step)
            reasons.append("the steps were too long")
        return ", and ".join(reasons)

    def _should_filter(self, wider: Target, reached: list[Side], t: float) -> bool:
        """Whether what outgrows the grid is filaments, and holding them would be dear."""
        case = self.sizing.case
        if wider.is_filtered or case.gives("grid.filter") or not t or not {"y", "k", "modes"} & {*reached}:
            return False
        bulk = self.trial.reaches.at(0.1)
        return (
            are_filaments(case, wider.extent.y * case.time.end / t, bulk.right - bulk.left)
            and work(self.sizing.covering(wider).applied_to(case)) > ECONOMY
        )


def are_filaments(case: Case, reach_y: float, length: float) -> bool:
    """Whether the structure out to this y is classical. Coherence over ħy comes back once that spans the state."""
    return case.model == "classical" or case.hbar * reach_y < _CLASSICAL * length


class _Legs(Watch):
    """Stops the run when it has `reached` some sides or needs a `shorter_step`, and keeps the state after a good leg."""

    def __init__(self, pilot: Pilot, simulation: Simulation) -> None:
        super().__init__(simulation, pilot.trial, list(pilot.sizing.case.tolerances))
        self.pilot, self.properties, now = pilot, simulation.integrator.properties, simulation.now
        self.fixed_walls = pilot.sizing.fixed_walls(pilot.trial.resolution)
        self.sides = watched_sides(self.case, pilot.target.is_filtered, self.fixed_walls)
        self.steps = self.case.time.end / self.case.time.step
        legs = int(np.clip(self.steps // _STEPS_IN_LEG, _FEWEST_LEGS, _MOST_LEGS))
        self.leg_steps = self.every * max(round(self.steps / legs / self.every), 1)
        self.leg_end = now.step + min(self.leg_steps, _STEPS_IN_LEG)  # a step that is far too long shows at once
        self.reached: list[Side] = []
        self.shorter_step = 0.0
        self.clocked = time.monotonic(), work(self.case, now.t)

    def level(self) -> float:
        """Return the level to hold. Below the tail that a fixed wall cuts off, a finer grid would gain nothing."""
        walls = () if self.axis.periodic else self.fixed_walls
        return max([self.pilot.target.level, *(self.trial.reaches.level_beyond(self.trial.held, w) for w in walls)])

    def observe(self, now: Instant) -> Request | None:
        seen = self.trial.reaches
        super().observe(now)
        if self.trial.reaches is not seen:
            excess = self.trial.reaches.at(self.level()).beyond(self.trial.held)
            self.reached = sorted((side for side in self.sides if excess[side] > 0), key=lambda side: -excess[side])
        if now.dt and (self.reached or now.step >= self.leg_end or now.at_end):  # a long step stirs up the tails too
            self.shorter_step = self._try_step(now)
        return Request(stop=StopReason.REGRID) if self.reached or self.shorter_step else None

    def act(self, now: Instant, request: Request) -> None:
        super().act(now, request)
        if now.step >= self.leg_end and not request.stop and not now.at_end:
            self.leg_end = now.step + self.leg_steps
            saved = SavedState(StateCopy.of(self.subdomain), now.t, now.step, copy.deepcopy(self.health.history))
            self.pilot.good = Good(saved, self.trial.copy())
            self._check_the_time(now)

    def _try_step(self, now: Instant) -> float:
        """Return a shorter step if the run's steps would err too much in all, were they like this one; or else 0."""
        probe, properties, bath = self.health.probe, self.properties, self.case.environment
        inverse_sizes = probe.measure(self.health.history.sizes).inverse_sizes
        error = probe.step_error(now.t - now.dt, now.dt, inverse_sizes)
        steps = min(self.steps, 1 + 2 / (bath.friction * now.dt)) if bath and bath.friction else self.steps
        (_, of_sum, _), (_, of_walk, _) = TERMS["step"]
        total = error.size * (of_sum * properties.lasting_share * steps + of_walk * math.sqrt(steps))
        if total <= self.pilot.step_error:
            return 0.0
        if properties.difference_order is None and error.share_in_shortest_waves > _SHIFT_ERRS:
            return 0.0
        if error.size < _ASYMPTOTIC:
            if _LEAST_GAIN * probe.step_error(now.t - now.dt, now.dt / 2, inverse_sizes).size > error.size:
                return 0.0
        factor = (_STEP_AIM * self.pilot.step_error / total) ** (1 / properties.time_order)
        return now.dt * float(np.clip(factor, _SHORTEST, _LONGEST))

    def _check_the_time(self, now: Instant) -> None:
        budget, (then, left_then), left = self.pilot.budget, self.clocked, work(self.case, now.t)
        if left < left_then:
            budget.measure(left_then - left, time.monotonic() - then)
        budget.require_time(self.case, self.pilot.remaining_work(self.case, now.t))
