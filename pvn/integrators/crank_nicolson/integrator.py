"""Crank–Nicolson steps, with the potential taken at the middle of each."""

import numpy as np
from petsc4py import PETSc

from pvn.case import Case
from pvn.grid import Grid
from pvn.integrators.base import CostEstimate, Integrator, Properties, Quadrature
from pvn.integrators.cache import same_step
from pvn.integrators.crank_nicolson import cost
from pvn.integrators.crank_nicolson.band import profile_bands
from pvn.integrators.crank_nicolson.linear import LinearSolver, wants_tuned
from pvn.integrators.crank_nicolson.matrix import assemble, halves_of
from pvn.integrators.crank_nicolson.schur import SchurSolver
from pvn.kernels.transfer import transfer
from pvn.numerics.differences import difference_weights
from pvn.parallel.petsc import IS_COMPLEX
from pvn.parallel.subdomain import Subdomain
from pvn.physics.potential import Potential

# Conjugate gradients aim at this share of the KSP's tolerance. Their residual comes from a recurrence and a narrowed
# band, and the margin lets the true one pass at the KSP's first iteration. Its size is empirical.
_INNER_TOLERANCE_SHARE = 0.9


class CrankNicolson(Integrator):
    """Solves (I − τL) w̄ = w for the midpoint w̄ of a step of w′ = Lw, with τ = Δt/2. The step ends at 2w̄ − w.

    If V = V₀(x) + Σ a_i(t) V_i(x), then L = L₀ + Σ a_i L_i, where L₀ includes the transport. The matrix is then
    assembled once, and updated when τ or an a_i changes. For any other V(x, t), it is assembled at each step.

    Attributes:
        stencil: the weights of the centred difference in x, divided by mass and scale.
        ghosts, x: how many cells the bands have beyond each end of the owned ones, and the centres of all.
        bands: those of V₀ and of each V_i.
        matrices: the system I − τL, and then each −L_i, all on one pattern.
        tau, amplitudes: the τ and the a_i that the system now has.
        schur: the tuned preconditioner, unless PETSc's options name another.
    """

    def __init__(self, case: Case, subdomain: Subdomain, potential: Potential) -> None:
        super().__init__(case, subdomain, potential)
        (axis,), (cells,) = subdomain.grid.axes, subdomain.cells
        self.stencil = difference_weights(case.grid.order) / (axis.dx * axis.mass * axis.scale)
        self.ghosts = 2 * len(self.stencil)  # the reach of BBᵀ
        with_ghosts = np.arange(cells.start - self.ghosts, cells.stop + self.ghosts)
        self.x = axis.centres(with_ghosts % axis.cells)
        midpoint_tolerance = case.solver.tolerance / 2  # the step's residual is twice the midpoint's
        self.linear = LinearSolver(subdomain, midpoint_tolerance, self.iterations)
        self.matrices: list[PETSc.Mat] = []
        self.schur: SchurSolver | None = None
        first_step = case.time.longest_step or 1.0  # any but zero will do, since `_update` rescales the matrix
        self._build(0.0, first_step / 2)

    @staticmethod
    def properties_for(case: Case, grid: Grid) -> Properties:
        midpoint = Quadrature(nodes=(0.5,), weights=(1.0,))
        return Properties(
            time_order=2, difference_order=case.grid.order, quadrature=midpoint, lasting_share=1.0, work=cost.WORK
        )

    @staticmethod
    def estimate_cost(case: Case, grid: Grid, potential: Potential) -> CostEstimate:
        return cost.estimate_cost(case, grid, potential)

    def evolve(self, t: float, dt: float, steps: int) -> None:
        subdomain, linear = self.subdomain, self.linear
        state = (subdomain.state[:, 0::2], subdomain.state[:, 1::2])
        for step in range(steps):
            self._update(t + (step + 0.5) * dt, dt / 2)
            own_square = transfer(state, halves_of(linear.right_side.array, subdomain), IS_COMPLEX)
            factor = linear.solve(own_square, t + step * dt)
            # w ← 2w̄ − w
            transfer(halves_of(linear.solution.array_r, subdomain), state, IS_COMPLEX, factor=2 * factor, keep=-1.0)

    def _build(self, t: float, tau: float) -> None:
        """Assemble I − τL₀ and each −L_i, from the potential's profiles at time t."""
        self._release()
        with self.comm.shared_errors():
            self.bands = profile_bands(self.case, self.potential, self.x, t)
            fixed, *driven = self.bands
            # With drives, the kernel's band is a sum that changes, and so starts as a copy.
            kernel_band = fixed.widened(fixed.widths, self.case.along(0).grid.modes) if driven else fixed
        self.tau = tau
        self.amplitudes = [0.0] * len(driven)

        self.matrices = [assemble(self.subdomain, fixed, self.ghosts, self.stencil, identity=1.0, tau=tau)]
        no_transport = np.zeros_like(self.stencil)
        for band in driven:
            self.matrices.append(assemble(self.subdomain, band, self.ghosts, no_transport, identity=0.0, tau=1.0))

        if wants_tuned():
            tolerance = _INNER_TOLERANCE_SHARE * self.linear.tolerance
            self.schur = SchurSolver(self.subdomain, kernel_band, self.stencil, tolerance, self.iterations)
            self.schur.prepare(tau)
        self.linear.use(self.matrices[0], self.schur)

    def _update(self, t: float, tau: float) -> None:
        """Bring the system and its preconditioner to I − τL(t)."""
        if not self.potential.is_separable:
            self._build(t, tau)
        changed = False
        if not same_step(tau, self.tau):
            self._set_tau(tau)
            changed = True
        if self.amplitudes:
            _, *amplitudes = self.potential.amplitudes(t)  # the first is that of V₀
            if amplitudes != self.amplitudes:
                self._set_amplitudes(amplitudes)
                changed = True
        if self.schur and changed:
            self.schur.prepare(self.tau)

    def _set_tau(self, tau: float) -> None:
        """The system A becomes I + (τ/τ_old)(A − I). The diagonal of L is zero, so that of A stays 1."""
        system = self.matrices[0]
        ones = system.createVecLeft()
        ones.set(1)
        system.scale(tau / self.tau)
        system.setDiagonal(ones)
        ones.destroy()
        self.tau = tau

    def _set_amplitudes(self, amplitudes: list[float]) -> None:
        """The system gains −τ Σ (a_i − a_i,old) L_i, and the kernel's band becomes band₀ + Σ a_i band_i."""
        system, *drives = self.matrices
        for drive, new, old in zip(drives, amplitudes, self.amplitudes, strict=True):
            system.axpy(self.tau * (new - old), drive, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self.amplitudes = amplitudes
        if self.schur:
            fixed, *driven = self.bands
            total = self.schur.band.diagonals
            total[:] = fixed.diagonals
            for amplitude, band in zip(amplitudes, driven, strict=True):
                total += amplitude * band.diagonals
            self.schur.read_band()

    def _release(self) -> None:
        """Free what `_build` made."""
        self.linear.release()
        while self.matrices:
            self.matrices.pop().destroy()
        if self.schur:
            self.schur.close()

    def close(self) -> None:
        self._release()
        self.linear.close()
        super().close()
