"""The KSP, held to the true residual whatever options it is given."""

import math
from typing import Any

from petsc4py import PETSc

from pvn.errors import InputError, RunError
from pvn.integrators.crank_nicolson.residual import TrueResidual
from pvn.parallel.petsc import check_viewers, describe
from pvn.parallel.subdomain import Subdomain

# These three are empirical.
_REFINEMENTS = 8  # rounds of iterative refinement, after which a solve has stalled
_REFINEMENT_MARGIN = 0.1  # a correction aims at this share of the tolerance, since the KSP's residual may flatter it
_TUNED_ITERATIONS = 4  # of the KSP. The tuned preconditioner should need one, so a few more show that it has failed

_STOCK_ITERATIONS = 10_000  # PETSc's own default
_NO_ABSOLUTE_TOLERANCE = 1e-300  # so that only the relative one ends a solve, however little of the state is left
# PETSc's error codes for which the options are to blame: a choice that it does not support, or a viewer's file.
_OPTION_ERRORS = (
    56,  # PETSC_ERR_SUP
    62,  # PETSC_ERR_ARG_WRONG
    75,  # PETSC_ERR_ARG_INCOMP
    86,  # PETSC_ERR_ARG_UNKNOWN_TYPE
    92,  # PETSC_ERR_MISSING_FACTOR
    65,  # PETSC_ERR_FILE_OPEN
    66,  # PETSC_ERR_FILE_READ
    67,  # PETSC_ERR_FILE_WRITE
)
_REASONS = {value: name for name, value in vars(PETSc.KSP.ConvergedReason).items() if name.startswith("DIVERGED")}


def wants_tuned() -> bool:
    """Whether the user has left the preconditioner to pvn."""
    return not PETSc.Options().hasName("pc_type")


def _has_ksp_options() -> bool:
    """Whether any option concerns the KSP. It may ask for monitors or tolerances, which need a method that iterates."""
    return any(name.startswith("ksp_") for name in PETSc.Options().getAll())


class LinearSolver:
    """Solves Ax = b until |b − Ax| ≤ tolerance · |b|, with the residual computed from the assembled A.

    With no options the KSP only applies the tuned preconditioner, which solves outright, and this class checks it.

    Attributes:
        right_side, solution, residual: b, x and room for b − Ax, as vectors of the DMDA.
        iterations: the integrator's counts, to whose "ksp" each solve adds.
        unapplied: what rounding took from the last `_norm_keeping_factor`, which is at most 1.1e-16.
    """

    def __init__(self, subdomain: Subdomain, tolerance: float, iterations: dict[str, int]) -> None:
        check_viewers(subdomain.comm, prefix="ksp_")  # these are opened at once
        self.comm, self.tolerance, self.iterations = subdomain.comm, tolerance, iterations
        self.true_residual: TrueResidual | None = None
        self.unapplied = 0.0
        self.right_side, self.solution, self.residual = subdomain.new_vectors(3)
        self.ksp = ksp = PETSc.KSP().create(subdomain.dmda.getComm())
        ksp.setTolerances(rtol=tolerance, atol=_NO_ABSOLUTE_TOLERANCE)
        if wants_tuned():
            ksp.getPC().setType("python")
        if wants_tuned() and not _has_ksp_options():
            ksp.setType("preonly")
        elif not PETSc.Options().hasName("ksp_type"):
            if wants_tuned():
                ksp.setType("richardson")
                ksp.setTolerances(max_it=_TUNED_ITERATIONS)
            else:
                ksp.setType("gmres")
                ksp.setTolerances(max_it=_STOCK_ITERATIONS)
            ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        try:
            ksp.setFromOptions()
        except PETSc.Error as error:
            refusal = InputError(f"PETSc refused its options: {describe(error)}")
            subdomain.comm.confirm(refusal)
            self.close()
            raise refusal from None

    def use(self, matrix: PETSc.Mat, preconditioner: Any) -> None:
        """Take this matrix as A. `preconditioner` is the tuned one, or None if the options name another."""
        self.matrix = matrix
        self.true_residual = TrueResidual(matrix, self.solution)
        self.ksp.setOperators(matrix)
        if preconditioner is not None:
            self.ksp.getPC().setPythonContext(preconditioner)

    def release(self) -> None:
        """Let go of the matrix, if there is one."""
        if self.true_residual:
            self.true_residual.close()
            self.true_residual = None
            self.ksp.reset()

    def solve(self, own_square: float, t: float) -> float:
        """Fill `solution` from `right_side`, and return a factor near 1 by which to multiply it; or raise. Collective.

        If the KSP leaves too large a residual, x is refined: x ← x + A⁻¹(b − Ax).
        `own_square` is this rank's share of |b|², and the time t is for messages.
        """
        assert self.true_residual
        reason = self._run(self.right_side, self.solution, t)
        for _ in range(_REFINEMENTS):
            own_products = self.true_residual.own_products(self.solution, self.right_side)
            sums = self.comm.sum_by_name({"right_side": own_square, "products": own_products})
            r_r, x_r, x_x = sums["products"].tolist()
            size, left = math.sqrt(sums["right_side"]), math.sqrt(r_r)
            allowed = self.tolerance * size
            if left <= allowed:
                return self._norm_keeping_factor(x_r, x_x, most=(allowed - left) / (size + left)) if x_x else 1.0
            if reason < 0 or not left < size:  # the KSP gave up, or x is no better than zero, or is NaN
                break
            reason = self._refine(_REFINEMENT_MARGIN * allowed / left, t)
        # The step is 2·midpoint − start, so its residual is twice the midpoint's.
        raise RunError(
            f"the linear solve did not converge at t = {t:g} ({_REASONS.get(reason, 'it stalled')}): "
            f"the true residual is {2 * left / size:.1e} and solver.tolerance is {2 * self.tolerance:g}; "
            "shorten time.step, loosen solver.tolerance, or change the PETSc options"
        )

    def _norm_keeping_factor(self, x_r: float, x_x: float, most: float) -> float:
        """Return 1 + γ, with γ = x·r/|x|² but |γ| ≤ most, where r = b − Ax.

        A is I plus a skew matrix, so x·Ax = |x|², and a step changes the squared norm by |2x − b|² − |b|² = −4 x·r.
        The residual of (1 + γ)x is r − γ(b − r), which is orthogonal to x. Its norm is at most |r| + |γ|(|b| + |r|),
        so `most` can keep it within the tolerance.

        γ is often too small to change 1, yet of one sign for thousands of steps. So what is lost goes to the next.
        """
        gamma = max(-most, min(x_r / x_x + self.unapplied, most))
        factor = 1 + gamma
        self.unapplied = gamma - (factor - 1)
        return factor

    def _refine(self, reduction: float, t: float) -> int:
        """Add A⁻¹(b − Ax) to x, to the looser of this relative tolerance and the KSP's. Return as `_run` does."""
        self.matrix.mult(self.solution, self.residual)
        self.residual.aypx(-1, self.right_side)
        correction = self.solution.duplicate()
        usual, *_ = self.ksp.getTolerances()
        self.ksp.setTolerances(rtol=max(usual, reduction))
        reason = self._run(self.residual, correction, t)
        self.ksp.setTolerances(rtol=usual)
        self.solution.axpy(1, correction)
        correction.destroy()
        return reason

    def _run(self, right_side: PETSc.Vec, solution: PETSc.Vec, t: float) -> int:
        """Call the KSP once, and return its reason for stopping: positive if it converged, negative if not."""
        try:
            self.ksp.solve(right_side, solution)
        except PETSc.Error as error:
            if error.ierr in _OPTION_ERRORS:
                raise RunError(f"PETSc cannot solve with these options at t = {t:g}: {describe(error)}") from None
            raise
        self.iterations["ksp"] += self.ksp.getIterationNumber()
        return int(self.ksp.getConvergedReason())

    def close(self) -> None:
        for owned in (self.ksp, self.right_side, self.solution, self.residual):
            owned.destroy()
