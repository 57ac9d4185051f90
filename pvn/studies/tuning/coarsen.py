"""From a reference to the cheapest resolution whose error stays within the tolerance.

By the triangle inequality, the error of a trial u is at most its distance from the reference and the reference's error:

    |u − exact| ≤ |u − reference| + |reference − exact|.
"""

from dataclasses import replace
from typing import NamedTuple

from pvn.automatic.budget import OutOfReach
from pvn.automatic.resolution import Parameter, Resolution
from pvn.automatic.search import Search
from pvn.errors import CaseError
from pvn.studies.trials import Trials


class _Stage(NamedTuple):
    """One pass over the parameters."""

    share: float  # of the error that there is room for, which may be used up by the end of the pass
    ratio: float  # by which a parameter is coarsened at a time


# The allowance grows in stages, or the first parameter would take all of it. The values are empirical.
_FIRST_SHARE = 0.4  # for the grids that hold the reference's state down to ever higher levels
_LEVEL_RATIO, _HIGHEST_LEVEL = 5, 0.1
_STAGES = (_Stage(share=0.7, ratio=0.8), _Stage(share=1.0, ratio=0.92))
SAFETY = 0.8  # the share of the tolerance that the error must meet, since it is only an estimate; empirical
# N modes reach as far as √(2N)·scale in y and √(2N)/scale in p. When N is multiplied by r, multiplying the scale by
# r^(∓1/2) keeps one of the two reaches. This exponent, which is empirical, goes a little further.
_SCALE_EXPONENT = 0.7
_MORE_MODES, _MOST_TRIES = 1.5, 8  # for a case whose own filter harms the reference's grid
_OF_ANY_AXIS: tuple[Parameter, ...] = ("modes", "cells")
_OF_WALLS: tuple[Parameter, ...] = ("left", "right")
_NEVER_GAINED = {"coherence", "observable"}  # warnings that no tuned case gains, whatever the tolerance
_STRICT_TOLERANCE = 1e-3  # a case tuned to this or less gains no warning at all


class Coarsening:
    """A search for the cheapest resolution within the tolerances. Its methods are collective.

    `resolution` and `errors` are those of the best so far, so they stand if the time runs out during `run`.
    """

    def __init__(self, trials: Trials, search: Search) -> None:
        """`search` has a checked reference, whose grid is the start."""
        assert search.plan.earlier is not None
        self.trials, self.sizing, self.target = trials, search.sizing, search.plan.target
        self.reference, self.reference_errors = search.plan.earlier, search.reference_errors()
        self.resolution, self.errors = self.reference.resolution, self.reference_errors
        self.warnings = {"lindblad", "uncertainty", "taylor", "table"}  # those that no grid is at fault for
        axes = range(trials.case.dimension)
        walled = [a for a in axes if trials.case.along(a).grid.boundary != "periodic"]
        self.parameters: list[tuple[Parameter, int]] = [("step", 0)]  # each with its axis
        self.parameters += [(parameter, a) for parameter in _OF_ANY_AXIS for a in axes]
        self.parameters += [(parameter, a) for parameter in _OF_WALLS for a in walled]

    def take_up_filter(self) -> None:
        """Put the case's own filter on the grid, with as many more modes as it then needs."""
        case = self.trials.case
        resolution = self.resolution.with_filter_of(case)
        if not case.gives("grid.filter") or resolution == self.resolution:
            return
        for _ in range(_MOST_TRIES):
            errors = self._errors_of(resolution)
            if self._are_within(errors, share=1.0):
                self.resolution, self.errors = resolution, errors
                self.warnings |= self.trials.warnings[resolution]
                return
            resolution = resolution.refined("modes", _MORE_MODES)
        raise OutOfReach("accuracy", "grid.filter takes too much of the state; lower it, or leave it out")

    def run(self) -> None:
        if not self.resolution.is_filtered:
            self._raise_the_level()
        for stage in _STAGES:
            for parameter, a in self.parameters:
                while self._coarsen(parameter, a, stage):
                    pass

    def _raise_the_level(self) -> None:
        """Coarsen the whole grid at once, by what the reference saw of the state: a few trials then do for many."""
        level = self.target.level * _LEVEL_RATIO
        while level <= _HIGHEST_LEVEL:
            grid = self.sizing.covering(replace(self.target, extents=self.reference.filled(level), level=level))
            is_cheaper = self.trials.work(grid) < self.trials.work(self.resolution)
            if is_cheaper and not self._take_if_acceptable(grid, _FIRST_SHARE):
                return
            level *= _LEVEL_RATIO

    def _coarsen(self, parameter: Parameter, a: int, stage: _Stage) -> bool:
        """Take the next coarser resolution, if it is acceptable. Fewer modes may be so only at another scale."""
        coarser = self.resolution.refined(parameter, stage.ratio, [a])
        candidates = [coarser]
        if parameter == "modes":
            candidates += [coarser.rescaled(stage.ratio**power, a) for power in (-_SCALE_EXPONENT, _SCALE_EXPONENT)]
        if parameter == "step":  # with few steps, a small change would leave their number as it is
            sizing = self.sizing
            steps = min(sizing.steps_in_longest(coarser.step), sizing.steps_in_longest(self.resolution.step) - 1)
            candidates = [replace(coarser, step=sizing.whole_step(sizing.longest_interval / max(steps, 1)))]
        return any(self._take_if_acceptable(candidate, stage.share) for candidate in candidates)

    def _take_if_acceptable(self, candidate: Resolution, share: float) -> bool:
        """It must be a valid case, be cheaper than the best so far, and err and warn no more than it may."""
        trials = self.trials
        try:
            if trials.work(candidate) >= trials.work(self.resolution):
                return False
            errors = self._errors_of(candidate)
        except OutOfReach:
            raise
        except CaseError:
            return False
        gained = trials.warnings[candidate] - self.warnings
        if min(trials.tolerances.values()) > _STRICT_TOLERANCE:
            gained &= _NEVER_GAINED
        if gained or not self._are_within(errors, share):
            return False
        self.resolution, self.errors = candidate, errors
        return True

    def _are_within(self, errors: dict[str, float], share: float) -> bool:
        least, tolerances = self.reference_errors, self.trials.tolerances
        return all(errors[name] <= least[name] + share * (SAFETY * tolerances[name] - least[name]) for name in errors)

    def _errors_of(self, resolution: Resolution) -> dict[str, float]:
        """Return the bound above. What the grid misses of the initial state is a least value of its first term."""
        trial = self.trials(resolution)
        distances = self.trials.differences(trial, self.reference)
        distances["rho"] = max(distances["rho"], *(trial.worst[name] for name in ("outside", "lost", "aliased")))
        return {name: distance + self.reference_errors[name] for name, distance in distances.items()}
