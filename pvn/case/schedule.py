"""The times of the steps."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from pvn.case.model import SAME_TIME, Case

# Allowances for rounding. Their sizes are chosen: well above ε = 2.2e-16, and far below any step.
_END_ULPS = 4  # in the ends of an interval, whose difference inherits their absolute error
_STEP_ROUNDING = 1e-12  # relative, in a step that is meant to divide an interval


@dataclass(frozen=True)
class Interval:
    """The time between two stops, such as snapshots or breaks, in equal steps, of which `done` are already taken."""

    start: float
    end: float
    steps: int
    done: int = 0
    length: float | None = None  # if it is known better than end − start, whose rounding grows with the time

    @property
    def dt(self) -> float:
        return (self.length or self.end - self.start) / self.steps

    def time(self, steps: int) -> float:
        return self.end if steps == self.steps else self.start + steps * (self.end - self.start) / self.steps


def same_time(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SAME_TIME)


def row_spacing(case: Case) -> float:
    """Return the time between rows under `output.series_interval`, which cuts the run into equal parts; or else 0."""
    end, longest = case.time.end, case.output.series_interval
    return end / math.ceil(end / longest * (1 - _STEP_ROUNDING)) if longest and end else 0.0


def is_timed_row(case: Case, t: float) -> bool:
    """Whether `output.series_interval` puts a row at this time."""
    spacing = row_spacing(case)
    return bool(spacing) and same_time(t, round(t / spacing) * spacing)


def _timed_rows(case: Case) -> list[float]:
    """Return their times, without the first and the last. They are rounded, so that three times 0.1 is 0.3."""
    spacing = row_spacing(case)
    return [float(f"{i * spacing:.15g}") for i in range(1, round(case.time.end / spacing))] if spacing else []


def stops(case: Case) -> list[float]:
    """Return the times at which a step must end, and 0. A break that is a snapshot's time but for rounding is none."""
    times = sorted({0.0, *case.snapshot_times, *case.frame_times, case.time.end})
    for t in (*_timed_rows(case), *(case.time.breaks or ())):
        after = bisect.bisect(times, t)
        if 0 < after < len(times) and not (same_time(t, times[after - 1]) or same_time(t, times[after])):
            times.insert(after, t)
    return times


def longest_interval(case: Case) -> float:
    """Return the length that no step can exceed, whatever `time.step` is."""
    longest = max((end - start for start, end in pairwise(stops(case))), default=0.0)
    return min(longest, row_spacing(case) or math.inf)


def intervals(case: Case, now: float = 0.0) -> Iterator[Interval]:
    """Yield what is left of the run. If `now` falls on one of its steps, the rest are as in an unbroken run."""

    spacing = row_spacing(case)

    def cut(start: float, end: float) -> Interval:
        """Take ⌈length / step⌉ steps, but not one more for the sake of rounding."""
        length = end - start
        rounding = _END_ULPS * math.ulp(end) + _STEP_ROUNDING * length
        if is_timed := bool(spacing) and same_time(start + spacing, end):
            length = spacing
        steps = math.ceil((length - rounding) / case.time.step)
        return Interval(start, end, max(1, steps), length=length if is_timed else None)

    for start, end in pairwise(stops(case)):
        if end <= now or same_time(end, now):
            continue
        whole = cut(start, end)
        done = max(0, round((now - start) / whole.dt))
        if now < start or same_time(whole.time(done), now):
            yield replace(whole, done=done)
        else:
            yield cut(now, end)


def count_steps(case: Case, now: float = 0.0) -> int:
    return sum(interval.steps - interval.done for interval in intervals(case, now))
