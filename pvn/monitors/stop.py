"""Stop requests, deadlines and the checkpoint timer, agreed so that all ranks act at one step."""

import math
import time

from pvn.monitors.base import Clock, Monitor
from pvn.parallel.launcher import slurm_time_left
from pvn.parallel.signals import Signals
from pvn.parallel.team import Team

_WRITE_RATE = 1e8  # bytes a second that a checkpoint is assumed to manage
INTERRUPTED = "Ctrl-C"
_REASONS = ("a signal", INTERRUPTED, "the wall-time limit")


class Stop(Monitor):
    def __init__(
        self, team: Team, signals: Signals, deadline: float, checkpoint_minutes: float, state_bytes: float
    ) -> None:
        """`deadline` is on this rank's monotonic clock."""
        self.team, self.signals, self.period = team, signals, 60 * checkpoint_minutes
        self.previous = time.monotonic()
        self.deadline = (
            min(deadline, self.previous + (slurm_time_left() if team.is_root else math.inf)) - state_bytes / _WRITE_RATE
        )
        self.next_checkpoint = self.previous + self.period

    def observe(self, clock: Clock) -> None:
        now = time.monotonic()
        stretch, self.previous = now - self.previous, now
        if clock.at_end or not clock.dt:  # every job takes at least one step, so a chain of jobs ends
            return
        wishes = (
            self.signals.requested,
            self.signals.interrupted,
            now + 2 * stretch > self.deadline,
            now >= self.next_checkpoint,
        )
        *stops, clock.checkpoint_due = self.team.max(wishes).astype(bool).tolist()
        if any(stops):
            clock.stop_reason = _REASONS[stops.index(True)]
        if clock.checkpoint_due:
            self.next_checkpoint = now + self.period
