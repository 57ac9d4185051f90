"""What the time loop expects of an integrator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pvn.case import Case
from pvn.integrators.damping import Damping
from pvn.parallel.slab import Slab
from pvn.physics.potential import Potential


@dataclass(frozen=True)
class Demand:
    """What a case will cost, known before anything is allocated."""

    costs: np.ndarray  # the relative work of each cell
    shared_bytes: float  # spread over the ranks
    bytes_per_rank: float
    nonzeros: float = 0.0

    def memory(self, ranks: int) -> float:
        """Return the bytes that a rank needs, beyond Python and its libraries."""
        return self.shared_bytes / ranks + self.bytes_per_rank


class Integrator(ABC):
    """Advances `slab.state` in place, and writes nothing. Every method but `demand` is collective."""

    batch = 1  # how many steps are worth taking without a look at the clock
    rule: tuple[tuple[float, ...], tuple[float, ...]]  # when in a step it samples the potential, and with what weights
    has_own_sinks = False  # whether `evolve` includes the filter and the absorber

    def __init__(self, case: Case, slab: Slab, potential: Potential) -> None:
        self.case, self.slab, self.team, self.potential = case, slab, slab.team, potential
        with self.team.agreed():
            self.damping = Damping(case, slab, with_sinks=not self.has_own_sinks)
        self.iterations = {"ksp": 0, "cg": 0}

    @staticmethod
    @abstractmethod
    def demand(case: Case, potential: Potential) -> Demand: ...

    @abstractmethod
    def evolve(self, t: float, dt: float, steps: int) -> None:
        """Take steps of every term that `damping` does not apply."""

    def advance(self, t: float, dt: float, steps: int = 1) -> None:
        if self.damping.is_idle:
            self.evolve(t, dt, steps)
            return
        for step in range(steps):
            self.damping.apply(dt / 2, reverse=False)
            self.evolve(t + step * dt, dt, 1)
            self.damping.apply(dt / 2, reverse=True)

    def try_out(self, t: float, dt: float, steps: int) -> None:
        """Take steps that are not part of the run, and so not of its iteration counts."""
        counted = dict(self.iterations)
        self.advance(t, dt, steps)
        self.iterations.update(counted)

    def close(self) -> None:
        self.damping.close()
