"""Splitting at equally spaced momenta, where the change between y and p is an FFT. It suits many modes.

The state stays at the momenta from the first step to the last. It is laid out with x along the rows, and both the
drift and the kick work on it in place.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvn.case import Case
from pvn.grid import Grid
from pvn.grid.grid import RHO
from pvn.integrators.base import CostEstimate
from pvn.integrators.splitting.absorption import absorption_of, mean_survival
from pvn.integrators.splitting.base import Splitting
from pvn.integrators.splitting.composition import DRIFTS, KICK_TIMES, KICKS
from pvn.integrators.splitting.drift import drifts, ghost_cells
from pvn.integrators.splitting.environment import MomentumDamping, heat_ghosts
from pvn.integrators.splitting.forces import Forces, force_arrays
from pvn.kernels.fourier import Absorption, Kick, Transform
from pvn.kernels.library import CACHE_LINE, round_up
from pvn.kernels.stage import Shift, new_rows
from pvn.parallel.halo import Halo
from pvn.parallel.subdomain import Subdomain
from pvn.physics.dissipation import Absorber
from pvn.physics.potential import Potential

_WORK = 225  # in the units of `HermiteSplitting.work`, with which it is level just under 128 modes
_CHUNK = 256  # cells whose absorption is worked out at a time, which bounds the memory

# The memory, in arrays of the state's size. One of δV, or of the absorber's rates, is half of that.
_ARRAYS = 2.2  # the state, and a copy for a trial step or of the initial state; and a tenth for the tail
_GHOST_ROWS = 18  # copies of each ghost cell: beside the state, and in the exchanges' messages at two step sizes
_PIECES = 6e7  # bytes at most, for the pieces in which the state is written, and the matrix to the modes


@dataclass(frozen=True)
class Substep:
    """A drift, unless this is the first of a step, and then a kick."""

    shift: Shift | None
    kick: Kick
    time: float  # of the kick, from the start of the step
    absorption: Absorption
    halo: Halo | None  # which the next drift needs filled


@dataclass(frozen=True)
class FourierPlan:
    """The substeps for one step size."""

    first: Substep
    middle: list[Substep]
    last: Substep
    joint: Substep

    def close(self) -> None:
        for substep in (self.first, *self.middle):
            if substep.halo:
                substep.halo.close()


class FourierSplitting(Splitting):
    """The filter is split between the two axes of the square: the drifts damp by p, and the kicks by y."""

    damping_type = MomentumDamping

    def __init__(self, case: Case, subdomain: Subdomain, potential: Potential) -> None:
        (self.axis,), (self.cells,) = subdomain.grid.axes, subdomain.shape
        assert self.axis.momenta is not None
        self.momenta, self.rows = self.axis.momenta, subdomain.state.T
        super().__init__(case, subdomain, potential)
        self.rho_weights = subdomain.grid.moment_weights[:, RHO].copy()
        with self.comm.shared_errors():
            self.forces = Forces(case, subdomain, potential, y=self.momenta.y_nodes)
            self.transform = Transform(self.momenta.size)
            self.rates = self._absorber_rates() if case.absorber else None

    @classmethod
    def grid_for(cls, case: Case) -> Grid:
        return Grid(tuple(axis.at_momenta() for axis in Grid.of(case).axes))

    @classmethod
    def new_state(cls, case: Case, grid: Grid, cells: tuple[int, ...]) -> np.ndarray:
        (axis,) = grid.axes
        return new_rows(axis.size, cells[0], max(ghost_cells(case, axis), heat_ghosts(case, axis))).T

    @staticmethod
    def work(grid: Grid) -> float:
        return _WORK

    @classmethod
    def estimate_cost(cls, case: Case, grid: Grid, potential: Potential) -> CostEstimate:
        (axis,) = grid.axes
        state_bytes = 8.0 * axis.cells * axis.size
        arrays = _ARRAYS + (force_arrays(case, potential) + bool(case.absorber)) / 2
        ghost_bytes = 8.0 * _GHOST_ROWS * ghost_cells(case, axis) * axis.size
        return CostEstimate(
            (np.ones(axis.cells),),
            shared_bytes=arrays * state_bytes,
            bytes_per_rank=ghost_bytes + min(_PIECES, 6 * state_bytes),
        )

    def plan(self, dt: float) -> FourierPlan:
        axis, count = self.axis, len(DRIFTS)
        filtered = np.exp(-axis.filter_at(self.momenta.levels) * dt / count)
        shifts = drifts(axis, self.momenta.points, dt, filtered)
        halos = [Halo(self.subdomain, 0, self.subdomain.ghosted, shifts[weight].reach) for weight in DRIFTS]

        def substep(i: int, weight: float, ends: int) -> Substep:
            """Return the substep that ends in kick i, with this weight. The kick holds so many ends of a step."""
            absorption = absorption_of(weight, dt)
            filter_time = dt / count * (ends / 2 if ends else 1)
            exponents = axis.filter_at(self.momenta.y_levels) * filter_time + self._decoherence() * ends * dt / 2
            kick = Kick(
                transform=self.transform,
                rows=self.rows,
                factors=np.exp(-exponents),
                force=self.forces.static,
                duration=weight * dt,
                rates=self.rates,
                absorption=absorption,
            )
            halo = halos[i % count]
            return Substep(shifts[DRIFTS[i - 1]] if i else None, kick, KICK_TIMES[i] * dt, absorption, halo)

        return FourierPlan(
            first=substep(0, KICKS[0], ends=1),
            middle=[substep(i, KICKS[i], ends=0) for i in range(1, count)],
            last=replace(substep(count, KICKS[-1], ends=1), halo=None),
            joint=substep(count, KICKS[-1] + KICKS[0], ends=2),
        )

    def run(self, substep: Substep, start: float) -> None:
        if substep.shift:
            substep.shift.apply_in_place(self.rows)
        if self.forces.changes:
            rho = self._mean_density(substep) if self.forces.field else None
            if extra := self.forces.update(start + substep.time, rho):
                substep.kick.add_force(*extra)
        kick, halo = substep.kick, substep.halo
        if halo is None or halo.is_idle:
            kick.run(0, self.cells)
            return
        # The cells that other ranks need come first, and the rest are done while those travel.
        first_inner = min(round_up(halo.width, CACHE_LINE), self.cells)
        last_inner = max((self.cells - halo.width) // CACHE_LINE * CACHE_LINE, first_inner)
        kick.run(0, first_inner)
        kick.run(last_inner, self.cells)
        halo.start()
        kick.run(first_inner, last_inner)
        halo.finish()

    def _decoherence(self) -> np.ndarray | float:
        """Diffusion in p damps R at the rate diffusion_p · y². Without friction, the kicks at a step's ends take it."""
        environment = self.case.environment
        if environment is None or environment.friction:
            return 0.0
        return environment.momentum_diffusion(self.axis.mass) * self.momenta.y_nodes**2

    def _mean_density(self, substep: Substep) -> np.ndarray:
        """Return rho as a mean over this substep's kick."""
        rho = self.rho_weights @ self.rows
        return rho if self.rates is None else rho * mean_survival(substep.absorption.exponent(self.rates[0]))

    def _absorber_rates(self) -> np.ndarray:
        absorber, (x,), rates = Absorber(self.case, self.subdomain.grid), self.subdomain.x, self.forces.new_rows()
        for first in range(0, len(x), _CHUNK):
            rates[:, first : first + _CHUNK] = absorber.rate(x[first : first + _CHUNK], self.momenta.y_nodes).T
        return rates
