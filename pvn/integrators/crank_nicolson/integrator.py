"""Crank–Nicolson steps, with the potential taken at the middle of each."""

import numpy as np
from petsc4py import PETSc

from pvn.case import Case
from pvn.hermite import Basis
from pvn.integrators.base import Demand, Integrator
from pvn.integrators.cache import same_step
from pvn.integrators.crank_nicolson.band import Band, force_band
from pvn.integrators.crank_nicolson.linear import LinearSolver, wants_tuned
from pvn.integrators.crank_nicolson.matrix import assemble, halves_of
from pvn.integrators.crank_nicolson.schur import SchurSolver
from pvn.kernels.schur import transfer
from pvn.parallel.petsc import IS_COMPLEX
from pvn.parallel.slab import Slab
from pvn.physics.line import centres, difference_weights
from pvn.physics.potential import Potential

_PROBES = 65  # cells whose bands stand for the rest in `demand`
_PLAIN_COST = 5.0  # the work of a cell apart from its band, in units of band width; measured


class CrankNicolson(Integrator):
    rule = (0.5,), (1.0,)

    def __init__(self, case: Case, slab: Slab, potential: Potential) -> None:
        super().__init__(case, slab, potential)
        grid = case.grid
        self.stencil = difference_weights(grid.order) / (grid.dx * case.mass * grid.scale)
        self.ghosts = grid.order
        self.x = centres(grid, np.arange(slab.first - self.ghosts, slab.last + self.ghosts) % grid.cells)
        self.linear = LinearSolver(slab, case.solver.tolerance / 2, self.iterations)
        self.matrices: list[PETSc.Mat] = []
        self.schur: SchurSolver | None = None
        self._build(0.0, (case.time.longest_step or 1.0) / 2)

    @staticmethod
    def demand(case: Case, potential: Potential) -> Demand:
        grid, x = case.grid, centres(case.grid)
        probes = x[np.unique(np.linspace(0, grid.cells - 1, _PROBES).astype(int))]
        widths = np.interp(x, probes, _bands(case, potential, Basis(grid.modes, grid.scale), probes, 0.0)[0].widths)
        nonzeros = grid.modes * (1 + 2 * grid.order + 2 * widths).sum()
        entry = np.dtype(PETSc.ScalarType).itemsize + np.dtype(PETSc.IntType).itemsize
        copies = 1 + len(potential.drives)
        shared = nonzeros * entry * copies + grid.modes * (8 * widths.sum() * (2 * copies - 1) + 180 * grid.cells)
        return Demand(
            _PLAIN_COST + grid.order / 2 + widths, shared, 40.0 * grid.modes**2 + min(3e7, 100 * nonzeros), nonzeros
        )

    def evolve(self, t: float, dt: float, steps: int) -> None:
        state, linear = (self.slab.state[:, 0::2], self.slab.state[:, 1::2]), self.linear
        for step in range(steps):
            self._update(t + (step + 0.5) * dt, dt / 2)
            squared = transfer(state, halves_of(linear.right_side.array, self.slab), IS_COMPLEX)
            linear.solve(float(np.sqrt(self.team.sum([squared])[0])), t + step * dt)
            transfer(halves_of(linear.solution.array_r, self.slab), state, IS_COMPLEX, factor=2.0, keep=-1.0)

    def _build(self, t: float, tau: float) -> None:
        """Assemble the system of the first profile, and the matrix of each drive on the same pattern."""
        self._release()
        with self.team.agreed():
            self.bands = _bands(self.case, self.potential, self.slab.basis, self.x, t)
            band = (
                self.bands[0].widened(self.bands[0].widths, self.case.grid.modes) if self.bands[1:] else self.bands[0]
            )
        self.tau, self.amplitudes = tau, [0.0] * len(self.bands[1:])
        self.matrices = [assemble(self.slab, self.bands[0], self.ghosts, self.stencil, 1.0, tau)]
        self.matrices += [
            assemble(self.slab, drive, self.ghosts, 0 * self.stencil, 0.0, 1.0) for drive in self.bands[1:]
        ]
        if wants_tuned():
            self.schur = SchurSolver(self.slab, band, self.stencil, 0.9 * self.linear.tolerance, self.iterations)
            self.schur.prepare(tau)
        self.linear.use(self.matrices[0], self.schur)

    def _update(self, t: float, tau: float) -> None:
        if self.potential.moving:
            self._build(t, tau)
        system, *drives = self.matrices
        changed = not same_step(tau, self.tau)
        if changed:
            system.shift(-1)
            system.scale(tau / self.tau)
            system.shift(1)
            self.tau = tau
        if drives and (amplitudes := self.potential.amplitudes(t)[1:]) != self.amplitudes:
            for drive, new, old in zip(drives, amplitudes, self.amplitudes, strict=True):
                system.axpy(self.tau * (new - old), drive, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self.amplitudes, changed = amplitudes, True
            if self.schur:
                total = self.schur.kernel.band
                total[:] = self.bands[0].diagonals
                for amplitude, band in zip(amplitudes, self.bands[1:], strict=True):
                    total += amplitude * band.diagonals
        if self.schur and changed:
            self.schur.prepare(self.tau)

    def _release(self) -> None:
        if self.matrices:
            self.linear.ksp.reset()
        while self.matrices:
            self.matrices.pop().destroy()
        if self.schur:
            self.schur.close()

    def close(self) -> None:
        self._release()
        self.linear.close()
        super().close()


def _bands(case: Case, potential: Potential, basis: Basis, x: np.ndarray, t: float) -> list[Band]:
    """Return the band of each of the potential's profiles, all of the same widths."""
    times = np.linspace(0, case.time.end, 4097)
    peaks = [1.0, *(max(1.0, np.abs(potential.drive(index, times)).max()) for index in range(len(potential.drives)))]
    bands = [
        force_band(profile, case, basis, x, peak) for profile, peak in zip(potential.profiles(t), peaks, strict=True)
    ]
    widths = np.max([band.widths for band in bands], axis=0)
    return [band.widened(widths, basis.modes) for band in bands] if potential.drives else bands
