"""The state with Lw = 0 and a trace of 1, from a distributed PETSc matrix.

L is singular, since it keeps the trace. A = −L + c e eᵀ is not, where e is mode 0 of one occupied cell, and it is still
banded. The trace of Aw = c e says that e·w = 1, so Lw = 0. Likewise, if b has no trace, Ax = b gives −Lx = b.
The unknowns are the real w, whatever PETSc's scalars are.
"""

import contextlib

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from pvn.errors import InputError, RunError
from pvn.grid.grid import RHO
from pvn.numerics.constants import EPSILON
from pvn.parallel.petsc import check_viewers, describe
from pvn.parallel.subdomain import Subdomain
from pvn.stationary.direct import DirectSolver
from pvn.stationary.generator import REACH

PREFIX = "steady_"  # of the KSP's options, so that those meant for the steps of a run leave it alone
_SWEEPS = 2  # the direct solve, and one round of iterative refinement
_TOLERANCE = 1e-14  # of any other method that the options name
_WORST_RESIDUAL = 1e-10  # of |A||w|. A direct solve leaves about 1e-16


class NullVector:
    """Creation is collective.

    Attributes:
        rows, factor: this rank's rows of L, and the factors of A.
        w, rho: the state in this rank's cells, and the density in all.
        noise: the rate at which rounding, or what is left of the residual, may move mass.
    """

    def __init__(self, rows: sparse.csr_matrix, subdomain: Subdomain, pinned_cell: int) -> None:
        (axis,), (cells,), comm = subdomain.grid.axes, subdomain.cells, subdomain.comm
        self.rows, self.subdomain, self.iterations = rows, subdomain, 0
        (largest,) = comm.max([np.abs(rows.data).max()]).tolist()
        source = np.zeros(rows.shape[0])
        if pinned_cell in cells:
            source[(pinned_cell - cells.start) * axis.modes] = largest
        pinned = sparse.diags(source, cells.start * axis.modes, rows.shape, format="csr") - rows
        self.factor = DirectSolver(pinned, subdomain, REACH)

        w, residual = self._solve(pinned, source)
        if not residual <= _WORST_RESIDUAL * largest:
            problem = f"the solve for the steady state left a relative residual of {residual / largest:.1e}"
            raise RunError(f"{problem}; check any -{PREFIX} options, and the grid")
        self.noise = max(EPSILON * largest, residual)
        w = w.reshape(len(cells), axis.modes)
        rho = subdomain.gather(w @ axis.moments()[:, RHO])
        trace = rho.sum() * axis.dx
        self.w, self.rho = w / trace, rho / trace

    def apply(self, _: PETSc.PC, right_side: PETSc.Vec, result: PETSc.Vec) -> None:
        """Act as PETSc's preconditioner."""
        result.array[:] = self.factor.solve(right_side.array_r.real)

    def _solve(self, rows: sparse.csr_matrix, source: np.ndarray) -> tuple[np.ndarray, float]:
        """Return w, and |b − Aw|/|w| from the assembled matrix."""
        comm = self.subdomain.comm
        check_viewers(comm, prefix=PREFIX)
        with contextlib.ExitStack() as cleanup, comm.confirming():
            rows.sort_indices()
            indices = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType)
            matrix = PETSc.Mat().createAIJ(
                (rows.shape, rows.shape), csr=(*indices, rows.data.astype(PETSc.ScalarType)), comm=comm.mpi
            )
            w, b = matrix.createVecs()
            residual, ksp = b.duplicate(), PETSc.KSP().create(comm.mpi)
            for item in (matrix, w, b, residual, ksp):
                cleanup.callback(item.destroy)
            b.array[:] = source
            try:
                self._configure(ksp, matrix)
                ksp.solve(b, w)
            except PETSc.Error as error:
                raise InputError(f"PETSc refused its -{PREFIX} options: {describe(error)}") from None
            self.iterations = ksp.getIterationNumber()
            matrix.mult(w, residual)
            residual.axpy(-1.0, b)
            return w.array_r.real.copy(), residual.norm() / (w.norm() or np.nan)

    def _configure(self, ksp: PETSc.KSP, matrix: PETSc.Mat) -> None:
        ksp.setOptionsPrefix(PREFIX)
        ksp.setOperators(matrix)
        ksp.setTolerances(rtol=_TOLERANCE)
        if not PETSc.Options().hasName(f"{PREFIX}pc_type"):
            ksp.setType("richardson")
            ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
            ksp.setTolerances(max_it=_SWEEPS)
            ksp.getPC().setType("python")
            ksp.getPC().setPythonContext(self)
        ksp.setFromOptions()
