"""The energy levels of a case's potential."""

import numpy as np

from pvn.automatic.wells import Landscape, domain
from pvn.case import Case, CaseLike, load_case
from pvn.errors import CaseError
from pvn.grid import Axis
from pvn.numerics.basis import HermiteBasis
from pvn.physics.bound_levels import bound_levels

# What the levels do not depend on is blanked, so a case need not have it.
_IRRELEVANT = ("initial={wigner: 0}", "time={end: 0}", "output=", "accuracy=", "correlation=")
_TAIL = 1e-7  # of ψ, at the ends of a box that pvn chooses
_CELLS = 1024  # at which V is checked


def energy_levels(source: CaseLike, count: int) -> np.ndarray:
    """Return the lowest eigenvalues of p²/2m + V(x, 0). Steps in V are left sharp, as there is no grid."""
    case = load_case(source, _IRRELEVANT)
    if case.dimension > 1:
        raise CaseError("levels", "`levels` is for one dimension, and this case has two dimensions")
    line = case.along(0)
    box = line.grid.x if case.gives("grid.x") else levels_box(case, count, "levels")
    axis = Axis(box, _CELLS, HermiteBasis(2, 1.0), line.mass, line.grid.boundary == "periodic")
    return bound_levels(case, axis, count, "levels", round_steps=False)[1].energies


def levels_box(case: Case, count: int, key: str) -> tuple[float, float]:
    """Return about where the lowest levels lie on the whole line."""
    if not case.hbar:
        raise CaseError(key, "energy levels need hbar > 0, and this case has hbar: 0")
    left, right = Landscape(case.potential, case, key).holding_level(count - 1, _TAIL)
    low, high = domain(case.potential, (left + right) / 2)
    return max(left, low), min(right, high)
