"""The times of the steps."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pvn.case.model import SAME_TIME, Case

# Allowances for rounding. Their sizes are chosen: well above ε = 2.2e-16, and far below any step.
_END_ULPS = 4  # in the ends of an interval, whose difference inherits their absolute error
_STEP_ROUNDING = 1e-12  # relative, in a step that is meant to divide an interval


@dataclass(frozen=True)
class Interval:
    """The time between two snapshots, frames or breaks, in equal steps, of which `done` are already taken."""

    start: float
    end: float
    steps: int
    done: int = 0

    @property
    def dt(self) -> float:
        return (self.end - self.start) / self.steps

    def time(self, steps: int) -> float:
        return self.end if steps == self.steps else self.start + steps * (self.end - self.start) / self.steps


def same_time(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SAME_TIME)


def stops(case: Case) -> list[float]:
    """Return the times at which a step must end, and 0. A break that is a snapshot's time but for rounding is none."""
    times = sorted({0.0, *case.snapshot_times, *case.frame_times, case.time.end})
    for t in case.time.breaks or ():
        after = bisect.bisect(times, t)
        if 0 < after < len(times) and not (same_time(t, times[after - 1]) or same_time(t, times[after])):
            times.insert(after, t)
    return times


def longest_interval(case: Case) -> float:
    """Return the length that no step can exceed, whatever `time.step` is."""
    return max((end - start for start, end in pairwise(stops(case))), default=0.0)


def intervals(case: Case, now: float = 0.0) -> Iterator[Interval]:
    """Yield what is left of the run. If `now` falls on one of its steps, the rest are as in an unbroken run."""

    def cut(start: float, end: float) -> Interval:
        """Take ⌈length / step⌉ steps, but not one more for the sake of rounding."""
        length = end - start
        rounding = _END_ULPS * math.ulp(end) + _STEP_ROUNDING * length
        steps = math.ceil((length - rounding) / case.time.step)
        return Interval(start, end, max(1, steps))

    for start, end in pairwise(stops(case)):
        if end <= now or same_time(end, now):
            continue
        whole = cut(start, end)
        done = max(0, round((now - start) / whole.dt))
        if now < start or same_time(whole.time(done), now):
            yield Interval(start, end, whole.steps, done)
        else:
            yield cut(now, end)


def count_steps(case: Case, now: float = 0.0) -> int:
    return sum(interval.steps - interval.done for interval in intervals(case, now))
