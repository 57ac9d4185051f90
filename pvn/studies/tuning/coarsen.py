"""Coarsening one parameter at a time, for as long as the error stays within the tolerance.

By the triangle inequality, the error of a trial u is at most its distance from the reference and the reference's error:

    |u − exact| ≤ |u − reference| + |reference − exact|.
"""

from typing import NamedTuple

from pvn.automatic.resolution import Parameter, Resolution
from pvn.errors import CaseError
from pvn.studies.trials import Trial, Trials, cost
from pvn.studies.tuning.estimate import ErrorEstimate
from pvn.studies.tuning.refine import Reference


class _Stage(NamedTuple):
    """One pass over the parameters."""

    share: float  # of the error that there is room for, which may be used up by the end of the pass
    ratio: float  # by which a parameter is coarsened at a time


# The allowance grows in stages, or the first parameter would take all of it. The values are empirical.
_STAGES = (
    _Stage(share=0.3, ratio=0.6),
    _Stage(share=0.5, ratio=0.8),
    _Stage(share=0.75, ratio=0.88),
    _Stage(share=1.0, ratio=0.94),
)
_SAFETY = 0.8  # the share of the tolerance that the error must meet, since it is only an estimate; empirical
# N modes reach as far as √(2N)·scale in y and √(2N)/scale in p. When N is multiplied by r, multiplying the scale by
# r^(∓1/2) keeps one of the two reaches. This exponent, which is empirical, goes a little further.
_SCALE_EXPONENT = 0.7
_NEVER_GAINED = {"coherence", "observable"}  # warnings that no tuned case gains, whatever the tolerance
_STRICT_TOLERANCE = 1e-3  # a case tuned to this or less gains no warning at all


class Coarsening:
    """A search for the cheapest resolution within the tolerance.

    `resolution` and `error` are those of the best so far, so they stand if the time runs out during `run`.
    """

    def __init__(self, trials: Trials, start: ErrorEstimate, reference: Reference, tolerance: float) -> None:
        self.trials, self.reference, self.tolerance = trials, reference, tolerance
        self.resolution, self.error = start.resolution, start.total
        self.parameters: list[Parameter] = ["modes", "cells", "step"]
        if "box" in start.errors:
            self.parameters += ["left", "right"]

    def run(self) -> None:
        """Collective."""
        most = _SAFETY * self.tolerance
        self.error = self._error_of(self.trials(self.resolution))
        if self.error > most:  # the parameters' errors did not simply add up
            self.resolution, self.error = self.reference.resolution, self.reference.error
        room = most - self.reference.error
        for stage in _STAGES:
            allowed = self.reference.error + stage.share * room
            for parameter in self.parameters:
                while coarser := self._coarser(parameter, stage.ratio, allowed):
                    self.resolution, self.error = coarser, self._error_of(self.trials(coarser))

    def _coarser(self, parameter: Parameter, ratio: float, allowed: float) -> Resolution | None:
        """Return the next coarser resolution, if it is acceptable. Fewer modes may be so only at another scale."""
        coarser = self.resolution.refined(parameter, ratio)
        candidates = [coarser]
        if parameter == "modes":
            candidates += [coarser.rescaled(ratio**-_SCALE_EXPONENT), coarser.rescaled(ratio**_SCALE_EXPONENT)]
        for candidate in candidates:
            if self._is_acceptable(candidate, allowed):
                return candidate
        return None

    def _is_acceptable(self, candidate: Resolution, allowed: float) -> bool:
        """Whether it is a valid case, is cheaper than the best so far, and errs and warns no more than it may."""
        best = self.trials(self.resolution)
        try:
            if cost(candidate.applied_to(best.case)) >= cost(best.case):
                return False
            trial = self.trials(candidate)
        except CaseError:
            return False
        forbidden = trial.warnings - best.warnings
        if self.tolerance > _STRICT_TOLERANCE:
            forbidden &= _NEVER_GAINED
        return self._error_of(trial) <= allowed and not forbidden

    def _error_of(self, trial: Trial) -> float:
        """Return the bound above. What the grid misses of the initial state is a least value of its first term."""
        distance, misfit = trial.error_against(self.trials(self.reference.resolution)), trial.misfit
        return max(distance, misfit.outside, misfit.lost, misfit.aliased) + self.reference.error
