"""Runs the stages of the splitting method, with the exchanges and the changing forces between them."""

import numpy as np

from pvn.case import Case
from pvn.integrators.base import Demand, Integrator
from pvn.integrators.cache import StepCache
from pvn.integrators.splitting.field import FieldForce
from pvn.integrators.splitting.sequence import KICK_TIMES, KICKS, Call, Sequence, Workspace, ghost_cells
from pvn.kernels.library import round_up
from pvn.kernels.stage import new_rows
from pvn.parallel.slab import Slab
from pvn.physics.potential import Potential
from pvn.physics.profile import Profile

_BLOCK = 32  # cells that the kernel prefers to take together


class Splitting(Integrator):
    rule = KICK_TIMES, KICKS
    has_own_sinks = True

    def __init__(self, case: Case, slab: Slab, potential: Potential) -> None:
        super().__init__(case, slab, potential)
        self.batch = 1 if potential.moving else max(1, min(1000, 5_000_000 // (case.grid.cells * case.grid.modes)))
        self.sequences = StepCache(Sequence.close)
        with self.team.agreed():
            self.space = Workspace(case, slab)
            static, *drives = potential.profiles(0.0)
            self._force(static, self.space.force)
            self.drives = [self._force(profile, self._new_force()) for profile in drives]
            self.field = FieldForce(case, slab) if case.mean_field else None
            self.extra = self._new_force() if self.field or len(drives) > 1 else None
        self.changes = potential.driven or self.field is not None

    @staticmethod
    def demand(case: Case, potential: Potential) -> Demand:
        grid = case.grid
        arrays = 6.5 + len(potential.drives) / 2 + 6 * bool(case.absorber) + 1.5 * bool(case.mean_field)
        per_rank = 8.0 * grid.modes * (6 * grid.modes + 20 * ghost_cells(case))
        return Demand(np.ones(grid.cells), 8 * arrays * grid.cells * grid.modes, per_rank)

    def evolve(self, t: float, dt: float, steps: int) -> None:
        sequence = self.sequences.get(dt, lambda dt: Sequence(self.case, self.slab, self.space, dt))
        for step in range(steps):
            if step == 0 or self.potential.driven:
                self._run(sequence.first, t + step * dt)
            for call in sequence.middle:
                self._run(call, t + step * dt)
            self._run(sequence.last if step == steps - 1 or self.potential.driven else sequence.joint, t + step * dt)

    def _run(self, call: Call, start: float) -> None:
        halo, cells = call.halo, self.slab.cells
        if halo and self.field:  # the field needs the drifted density everywhere, so there is nothing to overlap
            halo.exchange()
            halo = None
        if self.changes:
            self._update_force(call, start + call.time)
        if halo is None:
            call.stage.run(0, cells)
            return
        halo.start()
        first = min(round_up(halo.width, _BLOCK), cells)
        last = max((cells - halo.width) // _BLOCK * _BLOCK, first)
        call.stage.run(first, last)
        halo.finish()
        call.stage.run(0, first)
        call.stage.run(last, cells)

    def _update_force(self, call: Call, t: float) -> None:
        if self.potential.moving:
            with self.team.agreed():
                self._force(self.potential.profiles(t)[0], self.space.force)
        amplitudes = self.potential.amplitudes(t)[1:]
        if self.extra is not None:
            if self.field:
                self.field.compute(call, self.extra)
            else:
                self.extra[:] = 0
            for amplitude, drive in zip(amplitudes, self.drives, strict=True):
                self.extra += amplitude * drive
            call.stage.add_force(self.extra, 1.0)
        elif self.drives:
            call.stage.add_force(self.drives[0], amplitudes[0])

    def _new_force(self) -> np.ndarray:
        return new_rows(*self.space.force.shape)

    def _force(self, profile: Profile, rows: np.ndarray) -> np.ndarray:
        largest = 1e12 / self.case.time.step  # a phase beyond this is noise, and too large for the kernel to reduce
        for first in range(0, self.slab.cells, 256):
            cells = slice(first, first + 256)
            rows[:, cells] = np.clip(
                profile.delta(self.slab.x[cells], self.space.y, self.case.model), -largest, largest
            ).T
        return rows

    def close(self) -> None:
        self.sequences.close()
        super().close()
