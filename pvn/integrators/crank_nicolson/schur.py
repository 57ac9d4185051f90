"""The tuned preconditioner: it solves the step's system outright, on half the unknowns, in real arithmetic.

With even modes u and odd modes v, the system is ū − τBv̄ = u and v̄ + τBᵀū = v. Eliminating v̄ leaves
(I + τ²BBᵀ) ū = u + τBv, which is symmetric and positive definite.
"""

import numpy as np
from petsc4py import PETSc

from pvn.integrators.crank_nicolson.band import Band
from pvn.integrators.crank_nicolson.matrix import parts_of, signs_of
from pvn.kernels.schur import SchurKernel
from pvn.parallel.halo import Halo
from pvn.parallel.slab import Slab

MAX_ITERATIONS = 20_000


class SchurSolver:
    """A Python preconditioner for PETSc. Each iteration has one reduction, and one exchange hidden behind work.

    The band covers twice the stencil's reach in ghost cells. Each rank works out Bᵀr in the inner half of
    those itself, which saves a second exchange.
    """

    def __init__(self, slab: Slab, band: Band, stencil: np.ndarray, tolerance: float) -> None:
        self.slab, self.tolerance, self.tau, self.iterations = slab, tolerance, 0.0, 0
        reach = len(stencil)
        first, last = 2 * reach, 2 * reach + slab.cells
        self.owned = range(first, last)
        self.kernel = kernel = SchurKernel(slab.grid.modes, stencil, band.widths, band.diagonals, self.owned)
        self.odd = kernel.vector()
        self.halos = Halo(slab, self.odd, reach), Halo(slab, kernel.residual, 2 * reach), Halo(slab, kernel.solution, reach)
        self.signs = signs_of(slab)
        before, after = (reach, reach) if slab.grid.periodic else (slab.first, slab.grid.cells - slab.last)
        self.projected = range(first - min(reach, before), last + min(reach, after))
        inner = min(first + 2 * reach, last)
        self.interior = range(inner, max(last - 2 * reach, inner))
        self.edges = range(first, inner), range(self.interior.stop, last)
        self.late = range(self.projected.start, inner - reach), range(self.interior.stop - reach, self.projected.stop)
        if inner - reach < self.projected.start:  # a lone cell next to a wall
            self.late = range(0), self.projected

    def apply(self, _: PETSc.PC, right_side: PETSc.Vec, result: PETSc.Vec) -> None:
        kernel, rows = self.kernel, slice(self.owned.start, self.owned.stop)
        size = 0.0
        for part, signs, target in zip(parts_of(right_side.array_r, self.slab), self.signs, (kernel.residual, self.odd), strict=True):
            np.multiply(part, signs, out=target[rows, : len(signs)])
            size += np.vdot(target[rows], target[rows])
        self.halos[0].exchange()
        kernel.add_product(self.owned, self.odd, kernel.residual, self.tau)
        self._conjugate_gradients(size)
        self.halos[2].exchange()
        kernel.add_product(self.owned, kernel.solution, self.odd, -self.tau, transpose=True)
        result.zeroEntries()
        for part, signs, source in zip(parts_of(result.array, self.slab), self.signs, (kernel.solution, self.odd), strict=True):
            np.multiply(source[rows, : len(signs)], signs, out=part)

    def _conjugate_gradients(self, size: float) -> None:
        """Chronopoulos and Gear's form. Starting from zero keeps the residual orthogonal to ū, and so the norm exact."""
        kernel, halo, team, tau = self.kernel, self.halos[1], self.slab.team, self.tau
        kernel.solution[:] = kernel.sums[:] = 0
        halo.exchange()
        kernel.project(self.projected)
        residual, projected, size = team.sum(np.r_[kernel.sums, size]).tolist()
        alpha = beta = 0.0
        for _ in range(MAX_ITERATIONS):
            curvature = residual + tau * tau * projected - (beta * residual / alpha if beta else 0)
            if not (residual > self.tolerance**2 * size and curvature > 0):
                break
            alpha = residual / curvature
            kernel.sums[:] = 0
            for cells in self.edges:
                kernel.update(cells, tau, alpha, beta)
            halo.start()
            kernel.update(self.interior, tau, alpha, beta, fused=True)
            halo.finish()
            for cells in self.late:
                kernel.project(cells)
            previous = residual
            residual, projected = team.sum(kernel.sums).tolist()
            beta = residual / previous
            self.iterations += 1

    def close(self) -> None:
        for halo in self.halos:
            halo.close()
