"""The steady state in a mean field, where rho is the steady density of V + U[rho]."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvn.case import Case
from pvn.errors import CaseError
from pvn.grid.grid import RHO
from pvn.integrators.splitting.differences import difference_stencils
from pvn.parallel.subdomain import Subdomain
from pvn.physics.mean_field import MeanField
from pvn.stationary.null_vector import NullVector
from pvn.stationary.relaxation import Resolvent

# These are empirical.
_MOST_ITERATIONS = 60
_SETTLED = 1e-10  # the relative change of rho at which the iteration ends
_ROUNDING = 1e-6  # a change below this that no longer falls is noise
_LEANING = 4  # the power of the mass to one side, by which a start is weighted
_SAME = 1e-4  # the relative distance within which two densities are one
_LONGEST_STEP = 0.3  # of |rho|


class Field:
    """The force of the mean field in this rank's cells."""

    def __init__(self, case: Case, subdomain: Subdomain) -> None:
        (self.axis,), (self.cells,), self.subdomain = subdomain.grid.axes, subdomain.cells, subdomain
        count = len(self.axis.basis.y)
        firsts, weights = difference_stencils(case, self.axis, self.axis.basis.y)
        taps = weights.shape[1]
        margin = int(max(-firsts.min(), firsts.max() + taps - 1))
        self.stencils = np.zeros((count, 2 * margin + 1))  # for each y, from U around a cell to δU in it
        for i, (first, row) in enumerate(zip(firsts + margin, weights, strict=True)):
            self.stencils[i % count, first : first + taps] += row
        self.potential = MeanField(case, subdomain.grid, margin)

    def delta(self, rho: np.ndarray) -> np.ndarray:
        """Return δU at the points `basis.y`, for the density in all cells."""
        values = self.potential(rho)
        around = sliding_window_view(values - values.mean(), self.stencils.shape[1])
        return around[self.cells.start : self.cells.stop] @ self.stencils.T

    def response(self, w: np.ndarray) -> np.ndarray:
        """Return B, whose column j is −i δU R for a unit density in cell j. A change v has ∂t v = Lv + B rho(v)."""
        basis, in_rho = self.axis.basis, self.axis.moments()[:, RHO]
        kicked = -1j * (w @ basis.weyl(basis.y))
        columns = np.array([basis.from_weyl(self.delta(unit) * kicked) for unit in np.eye(self.axis.cells)])
        columns[..., 0] -= columns @ in_rho / in_rho[0]  # as the generator keeps rho
        return columns.reshape(self.axis.cells, -1).T


def self_consistent(solve: Callable[[np.ndarray], NullVector], field: Field, rho: np.ndarray) -> NullVector:
    """Return the state whose density is that which makes its field, starting from `rho`. Collective.

    With F(rho) the steady density in the field of rho, and J its derivative, a step solves

        (I/τ + I − J) step = F(rho) − rho.

    That is an implicit step of d rho/dτ = F − rho, which leads to a stable state. It is Newton's method, 1/τ = 0,
    unless some change of rho grows.
    """
    change = np.inf
    for _ in range(_MOST_ITERATIONS):
        state = solve(rho)
        gap, size, before = state.rho - rho, np.linalg.norm(state.rho), change
        change = float(np.linalg.norm(gap) / size)
        if change < _SETTLED or before / 2 < change < _ROUNDING:  # or only rounding is left
            return state
        resolvent = Resolvent(state, 0.0)
        jacobian = resolvent.densities(resolvent(field.response(state.w)))
        step = field.subdomain.comm.on_root(partial(_step, jacobian, gap))
        rho = rho + step * min(1.0, _LONGEST_STEP * size / np.linalg.norm(step))
    problem = f"the density and its field did not become consistent in {_MOST_ITERATIONS} iterations"
    raise CaseError("mean_field", f"{problem}, and still differ by {change:.0e}; there may be no steady state")


def only_self_consistent(solve: Callable[[np.ndarray], NullVector], field: Field, rho: np.ndarray) -> NullVector:
    """Return the state that `rho` leads to both from its left side and from its right, or refuse. Collective."""
    x, dx = field.axis.centres(), field.axis.dx
    share = np.cumsum(rho) / rho.sum()
    halves = [rho * weight / (rho @ weight * dx) for weight in ((1 - share) ** _LEANING, share**_LEANING)]
    left, right = (self_consistent(solve, field, half) for half in halves)
    if np.linalg.norm(left.rho - right.rho) > _SAME * np.linalg.norm(left.rho):
        means = " and ".join(f"{state.rho @ x * dx:.3g}" for state in (left, right))
        problem = f"there is no single steady state: two are self-consistent, with x_mean = {means}"
        raise CaseError("mean_field", f"{problem}; a run from a state near one of them will find it")
    return left


def _step(jacobian: np.ndarray, gap: np.ndarray) -> np.ndarray:
    growth = np.linalg.eigvals(jacobian).real.max() - 1
    return np.linalg.solve((1 + 2 * max(growth, 0.0)) * np.eye(len(gap)) - jacobian, gap)
