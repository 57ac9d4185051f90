"""What the forms of splitting share."""

from abc import abstractmethod
from typing import Any

from pvn.case import Case
from pvn.grid import Grid
from pvn.integrators.base import Integrator, Properties, Quadrature
from pvn.integrators.cache import StepCache
from pvn.integrators.splitting.composition import KICK_TIMES, KICKS
from pvn.parallel.subdomain import Subdomain
from pvn.physics.potential import Potential

_LONGEST_BATCH = 1000  # steps
# The share of a step's error that adds up, as measured. Diffusion with no friction keeps more of it.
_LASTING, _LASTING_UNDER_DIFFUSION = 1 / 8, 1 / 3


class Splitting(Integrator):
    """Alternates the exact solutions of the two halves of ∂t R = (i/m) ∂x ∂y R − i δV R, at order four.

    A drift is W(x, p) ← W(x − pτ/m, p) at some nodes in p, and a kick is R ← exp(−iτ δV) R at some nodes in y.
    A subclass makes a plan for each step size, with the substeps `first`, five `middle` ones and `last`. Each is a
    drift, but for the first, and then a kick. `joint` is `last` and the next step's `first` in one.
    """

    has_own_sinks = True
    batch_work = 5_000_000  # unknowns × steps, so that a batch takes about a second at most

    def __init__(self, case: Case, subdomain: Subdomain, potential: Potential) -> None:
        super().__init__(case, subdomain, potential)
        self.batch = max(1, min(_LONGEST_BATCH, self.batch_work // subdomain.grid.unknowns))
        if not potential.is_separable:
            self.batch = 1
        self.plans: StepCache[Any] = StepCache(lambda plan: plan.close())

    @classmethod
    def properties_for(cls, case: Case, grid: Grid) -> Properties:
        environment = case.environment
        return Properties(
            time_order=2 if environment else 4,
            difference_order=None,
            quadrature=Quadrature(KICK_TIMES, KICKS),
            lasting_share=_LASTING_UNDER_DIFFUSION if environment and not environment.friction else _LASTING,
            work=cls.work(grid),
        )

    @staticmethod
    @abstractmethod
    def work(grid: Grid) -> float: ...

    @abstractmethod
    def plan(self, dt: float) -> Any: ...

    @abstractmethod
    def run(self, substep: Any, start: float) -> None:
        """Take a substep of the step that starts at this time."""

    def evolve(self, t: float, dt: float, steps: int) -> None:
        plan = self.plans.get(dt, self.plan)
        joins = not self.potential.driven  # a drive may switch between one step's last kick and the next one's first
        for step in range(steps):
            start = t + step * dt
            if step == 0 or not joins:
                self.run(plan.first, start)
            for substep in plan.middle:
                self.run(substep, start)
            self.run(plan.joint if joins and step < steps - 1 else plan.last, start)

    def close(self) -> None:
        self.plans.close()
        super().close()
