"""Tables that depend on the step size."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


def same_step(first: float, second: float) -> bool:
    """Steps between evenly spaced snapshots differ by rounding alone."""
    return math.isclose(first, second, rel_tol=1e-13)


class StepCache(Generic[Value]):
    """Keeps what was built for the last two step sizes: the run's own, and the halved one that checks it."""

    def __init__(self, release: Callable[[Value], None] = lambda _: None) -> None:
        self.release = release
        self.entries: list[tuple[float, Value]] = []

    def get(self, dt: float, build: Callable[[float], Value]) -> Value:
        for step, value in self.entries:
            if same_step(step, dt):
                return value
        if len(self.entries) == 2:
            self.release(self.entries.pop(0)[1])
        self.entries.append((dt, build(dt)))
        return self.entries[-1][1]

    def close(self) -> None:
        while self.entries:
            self.release(self.entries.pop()[1])
