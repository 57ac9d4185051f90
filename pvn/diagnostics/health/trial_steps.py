"""The error of the time steps, from a few trial steps that each speak for those since the last."""

import math

import numpy as np

from pvn.case import Case
from pvn.case.pair import AXES, on_axis
from pvn.diagnostics.health.history import History, Sizes
from pvn.diagnostics.health.indicators import Indicators, Probe
from pvn.diagnostics.monitor import Instant

_REGULAR_TRIALS = 8  # in a run, at most
_LEAST_APART = 60  # steps between regular trials. One costs three steps, so they add 5% at most
_PEAK = 3  # a step is also tried just after the curvature has been this many times its least, and that at any trial
_MOST_EXPOSURE = 4  # a trial speaks for no more than this many times the steps since the last
_SHIFT_ERRS = 0.1  # a trial with this share of its error in the shortest waves shows the cells' fault, not the step's


def least_friction(case: Case) -> float:
    """Return the friction of the axis that is the slowest to forget."""
    return min(on_axis(case.environment.friction, a) for a in AXES) if case.environment else 0.0


class TrialSteps:
    """Decides when to try a step, and what that adds to the indicators. Every method is collective."""

    def __init__(self, probe: Probe, history: History, steps: int, look_every: int) -> None:
        self.probe, self.history, self.properties = probe, history, probe.integrator.properties
        self.environment = probe.diagnostics.case.environment
        self.friction = least_friction(probe.diagnostics.case)
        looks_apart = max(math.ceil(_LEAST_APART / look_every), steps // (_REGULAR_TRIALS * look_every))
        self.every = look_every * looks_apart

    def follow(self, now: Instant, found: Indicators, elapsed: float) -> Sizes:
        """Note the curvature at this look, and return what a trial adds if one is due."""
        curvatures, gains = self.history.curvatures, Sizes()
        if now.dt:
            curvatures.exposure += found.curvature**2 * elapsed / now.dt
            if self._is_due(now, found.curvature):
                gains = self.try_one(now, found.curvature, found.inverse_sizes)
        curvatures.latest = found.curvature
        curvatures.most = max(curvatures.most, found.curvature)
        curvatures.least = min(curvatures.least, found.curvature) if now.t > 0 else found.curvature
        return gains

    def try_one(self, now: Instant, curvature: float, inverse_sizes: np.ndarray) -> Sizes:
        """Return what the n steps since the last trial add to the indicators, if one of them errs by ε.

        A share of each error adds up, to `step` = share · n · ε. The rest oscillates, and grows as a random walk:
        `step_noise`² = n · ε².
        """
        history, curvatures = self.history, self.history.curvatures
        error = self.probe.step_error(now.t - now.dt, now.dt, inverse_sizes)
        steps: float = now.step - history.tried
        if curvature:  # ε grows about as the curvature's square, so count steps at the present curvature
            steps = min(curvatures.exposure / curvature**2, _MOST_EXPOSURE * steps)
        if self.friction:  # an error is forgotten in a time of 2/friction
            steps = min(steps, 1 + 2 / (self.friction * now.dt))
        history.tried, curvatures.exposure, curvatures.most_before_trial = now.step, 0.0, curvatures.most

        interpolates = self.properties.difference_order is None
        if interpolates and error.share_in_shortest_waves > _SHIFT_ERRS:
            return {"step": 0.0, "shift": self._shift_gain(error.size, steps)}
        return {"step": self.properties.lasting_share * steps * error.size, "step_noise": steps * error.size**2}

    def _shift_gain(self, error: float, steps: float) -> float:
        """Return what a trial that errs in the shortest waves adds to `shift`².

        A stencil's errors grow as a random walk. A spectral shift has none: the trial sees what the kicks have aliased,
        most of which streams out of the moments at once, and perhaps the step's own error beneath that. So only a
        step's lasting share counts, and it adds up.
        """
        if not self.probe.axes[0].is_spectral:
            return steps * error**2
        so_far = self.history.sums.get("shift", 0.0)
        return (math.sqrt(so_far) + self.properties.lasting_share * steps * error) ** 2 - so_far

    def _is_due(self, now: Instant, curvature: float) -> bool:
        """A step errs most where the potential curves, and under an environment while the first fringes last."""
        if now.step % self.every == 0 or now.at_end or (self.environment and not self.history.tried):
            return True
        curvatures = self.history.curvatures
        usual = max(min(curvatures.least, curvature), curvatures.most_before_trial)
        return curvatures.most > _PEAK * usual and curvature < curvatures.latest
