"""The steps in two dimensions. The state is advanced in place, with one pass over it for a drift and one for a kick."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pvn.case import Case
from pvn.grid import Grid
from pvn.grid.grid import RHO, outer
from pvn.integrators.base import CostEstimate
from pvn.integrators.splitting.absorption import absorption_of, mean_survival
from pvn.integrators.splitting.base import Splitting
from pvn.integrators.splitting.composition import DRIFTS, KICK_TIMES, KICKS
from pvn.integrators.splitting.plane import nodes
from pvn.integrators.splitting.plane.environment import PlaneDamping
from pvn.integrators.splitting.plane.forces import PlaneForces, count_tables
from pvn.integrators.splitting.plane.spectral import shift_kernels
from pvn.kernels.convolution import Convolution
from pvn.kernels.fourier import Absorption
from pvn.kernels.library import DOUBLE_BYTES, aligned, require_plane_kernels
from pvn.kernels.plane_kick import Passage, PlaneKick, cell_stride, new_cells, new_tile, woven_sums
from pvn.parallel.shared_memory import shareable_zeros
from pvn.parallel.subdomain import Subdomain
from pvn.parallel.transpose import buffer_bytes
from pvn.physics.potential import Potential

_OTHER_WORK = 100  # a stage's shifts and phase, in units of its transforms' work for each mode
_ARRAYS = 2.2  # of the state's size: the state, a copy for a trial step, and a tenth of each for smaller things


@dataclass(frozen=True)
class Substep:
    """A drift, unless this is the first of a step, and then a kick."""

    drift: Callable[[], None] | None
    kick: PlaneKick
    time: float  # of the kick, from the start of the step
    absorption: Absorption


@dataclass(frozen=True)
class PlanePlan:
    """The substeps for one step size."""

    first: Substep
    middle: list[Substep]
    last: Substep
    joint: Substep

    def close(self) -> None:
        """It holds nothing of MPI's."""


class PlaneSplitting(Splitting):
    """Between steps the state is in the modes. Within one, it is at the Gauss–Hermite nodes in p on both axes.

    There it is also in the kernels' own order, so nothing else may read it until `evolve` returns.
    """

    damping_type = PlaneDamping
    damping: PlaneDamping
    batch_work = 40_000_000  # each batch costs a further kick

    def __init__(self, case: Case, subdomain: Subdomain, potential: Potential) -> None:
        super().__init__(case, subdomain, potential)
        grid = subdomain.grid
        with self.comm.shared_errors():
            require_plane_kernels()
            self.forces = PlaneForces(case, subdomain, potential)
            self.tile = new_tile(grid.modes)
        self.lines = self.damping.lines
        self.rho_from_nodes = outer([nodes.density_weights(axis) for axis in grid.axes])

    @classmethod
    def new_state(cls, case: Case, grid: Grid, cells: tuple[int, ...]) -> np.ndarray:
        return new_cells(cells, grid.modes, aligned if cells == grid.cells else shareable_zeros)

    @staticmethod
    def work(grid: Grid) -> float:
        return sum(grid.modes) + _OTHER_WORK

    @classmethod
    def estimate_cost(cls, case: Case, grid: Grid, potential: Potential) -> CostEstimate:
        table = 2 * np.prod([(modes + 1) // 2 for modes in grid.modes])
        numbers_in_cell = _ARRAYS * cell_stride(grid.modes) + count_tables(case, potential) * table
        return CostEstimate(
            tuple(np.ones(cells) for cells in grid.cells),
            shared_bytes=float(DOUBLE_BYTES * numbers_in_cell * np.prod(grid.cells, dtype=float)),
            bytes_per_rank=buffer_bytes(grid.cells),
        )

    def plan(self, dt: float) -> PlanePlan:
        count = len(DRIFTS)
        drifts = {weight: self._drift(weight * dt) for weight in set(DRIFTS)}
        matrices = [nodes.matrices(axis, dt) for axis in self.subdomain.grid.axes]
        from_modes = Passage([each.modes_to_y for each in matrices], folds=False)
        to_modes = Passage([each.y_to_modes for each in matrices], folds=False)
        from_momenta = Passage([each.momenta_to_y for each in matrices], folds=True)
        to_momenta = Passage([each.y_to_momenta for each in matrices], folds=True)

        def substep(i: int, weight: float, out_of_y: Passage) -> Substep:
            """Return the substep that ends in kick i, with this weight."""
            absorption = absorption_of(weight, dt)
            kick = PlaneKick(
                state=self.subdomain.state,
                into_y=from_momenta if i else from_modes,
                out_of_y=out_of_y,
                forces=self.forces.tables,
                duration=weight * dt,
                rates=self.forces.rates,
                absorption=absorption,
                tile=self.tile,
            )
            return Substep(drifts[DRIFTS[i - 1]] if i else None, kick, KICK_TIMES[i] * dt, absorption)

        return PlanePlan(
            first=substep(0, KICKS[0], to_momenta),
            middle=[substep(i, KICKS[i], to_momenta) for i in range(1, count)],
            last=substep(count, KICKS[-1], to_modes),
            joint=substep(count, KICKS[-1] + KICKS[0], to_momenta),
        )

    def run(self, substep: Substep, start: float) -> None:
        if substep.drift:
            substep.drift()
        rho = self._mean_density(substep) if self.forces.field else None
        substep.kick.run(self.forces.update(start + substep.time, rho))

    def _drift(self, duration: float) -> Callable[[], None]:
        """Return the action W(x, p) ← W(x − p · duration/m, p)."""
        grid = self.subdomain.grid
        convolutions = [
            Convolution(shift_kernels(axis, nodes.momenta(axis) * duration / (axis.mass * axis.dx)), places)
            for axis, places in zip(grid.axes, np.indices(grid.modes), strict=True)
        ]
        return self.lines.prepare(convolutions, is_woven=True)

    def _mean_density(self, substep: Substep) -> np.ndarray:
        """Return rho as a mean over this substep's kick."""
        grid, w = self.subdomain.grid, self.subdomain.state
        rho = woven_sums(w, self.rho_from_nodes) if substep.drift else grid.moments(w)[..., RHO]
        if self.forces.rates is None:
            return rho
        return rho * mean_survival(substep.absorption.exponent(self.forces.density_rates))
