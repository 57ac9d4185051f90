"""The times of the steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pvn.case.model import Case


@dataclass(frozen=True)
class Interval:
    """The time between two snapshots, in equal steps, of which `done` are already taken."""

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
    return math.isclose(first, second, rel_tol=1e-13)


def intervals(case: Case, now: float = 0.0) -> Iterator[Interval]:
    """Yield what is left of the run. If `now` falls on one of its steps, the rest are as in an unbroken run."""

    def cut(start: float, end: float) -> Interval:
        noise = 4 * math.ulp(end) + 1e-12 * (end - start)
        return Interval(start, end, max(1, math.ceil((end - start - noise) / case.time.step)))

    for start, end in pairwise(sorted({0.0, *case.snapshot_times, case.time.end})):
        if end <= now or same_time(end, now):
            continue
        whole = cut(start, end)
        done = max(0, round((now - start) / whole.dt))
        yield (
            Interval(start, end, whole.steps, done)
            if now < start or same_time(whole.time(done), now)
            else cut(now, end)
        )


def count_steps(case: Case, now: float = 0.0) -> int:
    return sum(interval.steps - interval.done for interval in intervals(case, now))
