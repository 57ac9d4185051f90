"""What the local models leave out of δV, and its effect on a state: D2 for the classical model, D4 for the taylor."""

import math

import numpy as np
import scipy

from pvn.case import Case
from pvn.grid import Grid
from pvn.physics.mean_field import MeanField
from pvn.physics.potential import Potential

SPLINE_DEGREE = 7  # of the mean field, so that its third derivative is still of high order
SPLINE_ENDS = 16  # cells at each end in which the spline is less accurate. Empirical


class Remainders:
    """The remainders in the cells at x. V includes any mean field."""

    def __init__(self, case: Case, grid: Grid, potential: Potential, x: np.ndarray) -> None:
        (axis,) = grid.axes
        self.hbar, self.basis, self.potential, self.x = case.hbar, axis.representation, potential, x
        self.of_potential: dict[str, np.ndarray] = {}  # by model; kept only if V does not change
        if case.mean_field:
            margin = math.ceil(case.hbar * self.basis.y.max() / (2 * axis.dx)) + SPLINE_ENDS
            self.field = MeanField(case, grid, margin)
            self.points = axis.centres(range(-margin, axis.cells + margin))

    def squared(self, w: np.ndarray, rho: np.ndarray | None, t: float, models: tuple[str, ...]) -> dict[str, float]:
        """Return Σ_j ∫ |(δV − the model's δV) R|² dy over the cells, by model.

        If there is a mean field, `rho` is the density in all cells of the box.
        """
        are_known = all(model in self.of_potential for model in models)
        if self.potential.driven or not are_known:
            exact = self.potential.delta(self.x, self.basis.y, t=t, model="nonlocal")
            for model in models:
                self.of_potential[model] = exact - self.potential.delta(self.x, self.basis.y, t=t, model=model)
        of_field = dict.fromkeys(models, 0.0) if rho is None else self._of_field(rho)
        r_squared = self.basis.weyl_squared(w)
        sums = {}
        for model in models:
            remainder = self.of_potential[model] + of_field[model]
            sums[model] = float(np.vdot(remainder**2, r_squared)) * self.basis.dy
        return sums

    def _of_field(self, rho: np.ndarray) -> dict[str, np.ndarray]:
        """Return δU − U′y, and that less ħ²U‴y³/24, with a row for each x and a column for each y."""
        hbar, y, x = self.hbar, self.basis.y, self.x[:, None]
        field = scipy.interpolate.make_interp_spline(self.points, self.field(rho), k=SPLINE_DEGREE)
        first_order = field(x, 1) * y
        third_order = hbar**2 / 24 * field(x, 3) * y**3
        exact = (field(x + hbar * y / 2) - field(x - hbar * y / 2)) / hbar if hbar else first_order
        return {"classical": exact - first_order, "taylor": exact - first_order - third_order}
