"""The time loop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pvn.case import Case
from pvn.case.schedule import intervals
from pvn.diagnostics.health.monitor import Health
from pvn.diagnostics.monitor import Instant, Monitor, Request, StopReason
from pvn.diagnostics.series import Diagnostics
from pvn.diagnostics.warning_log import WarningLog
from pvn.integrators.base import CostEstimate, Integrator
from pvn.parallel.subdomain import Subdomain


@dataclass
class Simulation:
    """A state with all that steps it and watches it. `now` is where it has got to. `build_simulation` makes one."""

    case: Case
    subdomain: Subdomain
    integrator: Integrator
    cost: CostEstimate
    diagnostics: Diagnostics
    health: Health
    log: WarningLog
    now: Instant

    def march(self, monitors: Sequence[Monitor] = ()) -> StopReason | None:
        """Step to the end, or until a monitor requests a stop, and then return its reason. Collective."""
        monitors, snapshots = [self.health, *monitors], set(self.case.snapshot_times)
        frames = set(self.case.frame_times)
        periods = [self.integrator.batch, *(monitor.every for monitor in monitors)]
        if stop := self._pause(monitors):
            return stop
        for interval in intervals(self.case, self.now.t):
            done = interval.done
            while done < interval.steps:
                to_next_pause = min(period - self.now.step % period for period in periods)
                steps = min(interval.steps - done, to_next_pause)
                self.integrator.advance(self.now.t, interval.dt, steps)
                done += steps
                self.now = replace(
                    self.now,
                    t=interval.time(done),
                    step=self.now.step + steps,
                    dt=interval.dt,
                    at_snapshot=done == interval.steps and interval.end in snapshots,
                    at_frame=done == interval.steps and interval.end in frames,
                )
                if stop := self._pause(monitors):
                    return stop
        return None

    def _pause(self, monitors: Sequence[Monitor]) -> StopReason | None:
        request = Request.merged([monitor.observe(self.now) for monitor in monitors])
        for monitor in monitors:
            monitor.act(self.now, request)
        self.log.enforce()  # last, so that a strict run's files show the state that failed it
        return request.stop
