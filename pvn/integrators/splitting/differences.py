"""δU = (U(x + ħy/2) − U(x − ħy/2))/ħ at the nodes in y, from the values of U in the cells."""

import numpy as np

from pvn.case import Case
from pvn.grid import Axis
from pvn.kernels.library import CACHE_LINE, round_up
from pvn.kernels.stage import Shift, new_rows
from pvn.numerics.differences import derivative_stencil
from pvn.numerics.interpolation import NEIGHBOURS, TAPS, interpolation_weights
from pvn.parallel.subdomain import Subdomain
from pvn.physics.profile import Profile

# Below this distance ħy/2, in cells, the series to ħ² is right to 1e-10 even for the shortest waves, and the difference
# would magnify the interpolation's own error.
_SERIES_BELOW = 0.003
_FIRST_DERIVATIVE_ORDER = TAPS - 2  # the highest that fits the kernel's stencil
_THIRD_DERIVATIVE_ORDER = 10  # of a first difference that fits it when taken three times


class Differences:
    """It reads U in this rank's cells and `margin` more on each side, which is `within_reach` of U with a margin."""

    def __init__(self, case: Case, subdomain: Subdomain, y: np.ndarray) -> None:
        (axis,), (cells,) = subdomain.grid.axes, subdomain.cells
        self.stencils = Shift(*difference_stencils(case, axis, y))
        self.margin = round_up(self.stencils.reach, CACHE_LINE)
        self.within_reach = slice(cells.start, cells.stop + 2 * self.margin)
        self.row = new_rows(1, len(cells), self.margin)[0]
        self.x, self.dx = axis.centres(range(cells.start - self.margin, cells.stop + self.margin)), axis.dx
        # Interpolation errs in proportion to sin πd, at the distance d from a cell, and δU has two such errors over ħ.
        self.error_gain = min(2 / case.hbar, np.pi * y.max() / axis.dx) if case.hbar else 0.0
        self.to_faces = interpolation_weights(np.array([0.5]))[1][0]

    def apply(self, values: np.ndarray, rows: np.ndarray) -> None:
        """Set the rows to δU."""
        self.row[:] = values - values[len(values) // 2]  # a constant adds nothing but rounding
        self.stencils.add_pairs(self.row[self.margin :], rows)

    def sample(self, profile: Profile) -> tuple[np.ndarray, float]:
        """Return the values that `apply` needs, and the error of its δU, as interpolating to the faces shows it."""
        values = profile(self.x)
        interpolated = np.correlate(values, self.to_faces, "valid")
        faces = self.x[-NEIGHBOURS[0] :][: len(interpolated)] + self.dx / 2
        return values, self.error_gain * float(np.abs(interpolated - profile(faces)).max())


def difference_stencils(case: Case, axis: Axis, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first cells and the weights of stencils on U, two for each y, whose results add up to δU.

    They are U(x + ħy/2)/ħ and −U(x − ħy/2)/ħ. For the local models, and for short distances, they are the series and 0.
    """
    distance = case.hbar * y / (2 * axis.dx)  # in cells
    first_ahead, ahead = interpolation_weights(distance)
    first_behind, behind = interpolation_weights(-distance)
    if case.hbar:
        ahead, behind = ahead / case.hbar, -behind / case.hbar
    is_local = (distance < _SERIES_BELOW) | (case.model != "nonlocal")
    first_ahead[is_local] = first_behind[is_local] = NEIGHBOURS[0]
    ahead[is_local] = series_stencils(axis, y[is_local], 0.0 if case.model == "classical" else case.hbar)
    behind[is_local] = 0
    return np.r_[first_ahead, first_behind], np.vstack([ahead, behind])


def series_stencils(axis: Axis, y: np.ndarray, hbar: float) -> np.ndarray:
    """Return the weights, on the cells `NEIGHBOURS`, of U′y + ħ²U‴y³/24."""

    def on_neighbours(stencil: np.ndarray) -> np.ndarray:
        reach = len(stencil) // 2
        return np.pad(stencil, (-NEIGHBOURS[0] - reach, NEIGHBOURS[-1] - reach))

    weights = np.outer(y, on_neighbours(derivative_stencil(_FIRST_DERIVATIVE_ORDER) / axis.dx))
    if hbar:
        once = derivative_stencil(_THIRD_DERIVATIVE_ORDER) / axis.dx
        three_times = np.convolve(np.convolve(once, once), once)
        weights += hbar**2 / 24 * np.outer(y**3, on_neighbours(three_times))
    return weights
