"""What the time loop and its plug-ins share."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from pvn.diagnostics.series import Diagnostics
from pvn.kernels.denormals import flushed_to_zero


@dataclass(frozen=True)
class Instant:
    """Where the run is, which is the same on every rank. It holds until the next step is taken."""

    t: float
    step: int
    last_step: int
    dt: float  # of the step just taken, and 0 before a job's first
    at_snapshot: bool
    diagnostics: Diagnostics
    at_frame: bool = False

    @property
    def at_end(self) -> bool:
        return self.step == self.last_step

    @cached_property
    def moments(self) -> np.ndarray:
        """`Diagnostics.moments`, computed once for all who ask. They must not change it."""
        with np.errstate(all="ignore"), flushed_to_zero():
            return self.diagnostics.moments()

    @cached_property
    def row(self) -> dict[str, float]:
        """The row of the series, measured once for all who ask. Collective."""
        return self.diagnostics.row(self.t, self.moments)


class StopReason(StrEnum):
    """Of several at one step, the first counts."""

    REGRID = "the need for another grid"
    CALLBACK = "the callback"
    SIGNAL = "a signal"
    INTERRUPT = "Ctrl-C"
    WALL_TIME = "the wall-time limit"


@dataclass(frozen=True)
class Request:
    """What a monitor wants of the run. It must be the same on every rank."""

    stop: StopReason | None = None
    checkpoint: bool = False

    @classmethod
    def merged(cls, requests: Iterable["Request | None"]) -> "Request":
        made = [request for request in requests if request]
        stops = {request.stop for request in made}
        return cls(
            stop=next((reason for reason in StopReason if reason in stops), None),
            checkpoint=any(request.checkpoint for request in made),
        )


class Monitor:
    """A plug-in of the time loop, which pauses at the start, snapshots, frames, the end, and multiples of `every`.

    At every pause, for whichever monitor it was made, all monitors observe. Then they all act on what was requested.
    So their order does not matter. Both methods are collective.
    """

    every = sys.maxsize

    def observe(self, now: Instant) -> Request | None:
        return None

    def act(self, now: Instant, request: Request) -> None:
        pass
