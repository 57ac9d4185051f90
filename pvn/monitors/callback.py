"""A caller's function, called at every step."""

from collections.abc import Callable

import numpy as np

from pvn.monitors.base import Clock, Monitor
from pvn.monitors.gauge import Gauge
from pvn.results.step import Step


class Callback(Monitor):
    every = 1

    def __init__(self, function: Callable[[Step], object], gauge: Gauge) -> None:
        self.function, self.gauge = function, gauge

    def observe(self, clock: Clock) -> None:
        slab, row = self.gauge.slab, dict(self.gauge.row(clock.t))
        with slab.team.agreed():
            answer = self.function(
                Step(clock.t, clock.step, row, slab.x.copy(), slab.state * slab.basis.phases, *self.gauge.moments().T)
            )
        if slab.team.any(answer is True or answer is np.True_) and not clock.at_end:
            clock.stop_reason = "the callback"
