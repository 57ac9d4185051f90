"""What the time loop and its monitors share."""

import sys
from dataclasses import dataclass


@dataclass
class Clock:
    """Where the run is. It is the same on every rank."""

    t: float
    step: int
    last_step: int
    dt: float = 0.0  # of the step just taken
    at_snapshot: bool = False
    checkpoint_due: bool = False
    stop_reason: str = ""

    @property
    def at_end(self) -> bool:
        return self.step == self.last_step


class Monitor:
    """`observe` is collective. It is called at the start, at snapshots, at the end, at every multiple of `every`
    steps, and whenever another monitor asks."""

    every = sys.maxsize

    def observe(self, clock: Clock) -> None:
        raise NotImplementedError
