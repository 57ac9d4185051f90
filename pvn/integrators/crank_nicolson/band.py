"""The potential's Galerkin matrix in each cell, as a band whose width differs from cell to cell.

It couples only even modes to odd ones. Entry m of diagonal d is (−1)^d M[2m, 2(m+d)+1], where
M[k, l] = ∫ δV Φ_k Φ_l dy, and a cell of width b has the diagonals −b … b−1. The diagonals n and −n − 1 both couple
modes that are 2n + 1 apart. They are the pair of level n, and are kept or dropped together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pvn.case import Case
from pvn.kernels.schur import middle_rows, new_band
from pvn.numerics.basis import HermiteBasis
from pvn.physics.potential import Potential
from pvn.physics.profile import Profile

# These are empirical.
_CHUNK = 256  # cells at a time, which bounds the temporary arrays, such as the table of δV
_QUIET = 3  # negligible pairs in a row that end a band; a single one may be small by accident
_DROPPED_SHARE = 0.01  # of solver.tolerance, by which a dropped diagonal may change a step
_QUADRATURE_ROUNDING = 4e-15  # of an entry, relative to the cell's largest |δV|: 18 times the machine epsilon
_DRIVE_SAMPLES = 4097  # times at which a drive's peak is sought: the ends of 2¹² equal parts of the run

_LOCAL_LEVELS = 2  # a local δV is at most cubic in y, so it couples modes that are 1 or 3 apart


@dataclass(frozen=True)
class Band:
    """The diagonals of a row of cells, laid out as the kernel reads them."""

    widths: np.ndarray  # of each cell, in pairs of diagonals
    diagonals: np.ndarray  # a row for each diagonal of each cell in turn

    @property
    def middles(self) -> np.ndarray:
        """The row of each cell's diagonal 0."""
        return middle_rows(self.widths)

    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the cell and the diagonal d of each row."""
        cells = np.repeat(np.arange(len(self.widths)), 2 * self.widths)
        return cells, np.arange(len(cells)) - self.middles[cells]

    def peaks(self) -> np.ndarray:
        """Return the largest magnitude in each row."""
        return np.maximum(self.diagonals.max(axis=1), -self.diagonals.min(axis=1))  # abs would copy the band

    def squares(self) -> np.ndarray:
        """Return Σ_d diagonal[d, m]², for each cell and m."""
        sums, first_rows = np.empty((len(self.widths), self.diagonals.shape[1])), self.middles - self.widths
        for width in np.unique(self.widths):
            cells = np.flatnonzero(self.widths == width)
            for some in np.array_split(cells, range(_CHUNK, len(cells), _CHUNK)):
                rows = self.diagonals[first_rows[some, None] + np.arange(2 * width)]
                sums[some] = np.einsum("jdm,jdm->jm", rows, rows)
        return sums

    def widths_within(self, errors: list[float], peaks: np.ndarray) -> np.ndarray:
        """Return, for each error, the least widths that change τ²BBᵀ by no more than about that.

        Dropping a diagonal E changes it by about |τE| · |τB|. Here |τE| is the diagonal's largest entry, which `peaks`
        has for each row. |τB| is taken as the largest in the cell's band, but at least 1.
        """
        cells, offsets = self.labels()
        first_rows = self.middles - self.widths
        cell_peaks = np.maximum.reduceat(peaks, first_rows)
        effects = peaks * np.maximum(cell_peaks, 1)[cells]

        matters = effects > np.array(errors)[:, None]
        width_to_hold = np.maximum(offsets + 1, -offsets)
        needed = np.where(matters, width_to_hold, 1)
        return np.maximum.reduceat(needed, first_rows, axis=1)

    def widened(self, widths: np.ndarray, modes: int) -> "Band":
        """Return a copy with these widths, which are no smaller. The new diagonals are zero."""
        wider = Band(widths, new_band(widths, modes))
        cells, offsets = self.labels()
        wider.diagonals[wider.middles[cells] + offsets] = self.diagonals
        return wider


class _Pair(NamedTuple):
    """The diagonals `level` and −`level` − 1, in the cells where they are not negligible."""

    level: int
    cells: np.ndarray
    entries: np.ndarray  # by cell, diagonal and m


def profile_bands(case: Case, potential: Potential, x: np.ndarray, t: float) -> list[Band]:
    """Return the band of each of the potential's profiles, all of the same widths.

    V = V₀(x) + Σ a_i(t) V_i(x), so the band of V_i is cut for the largest |a_i| of the run, or for 1 if that is more.
    """
    times = np.linspace(0, case.time.end, _DRIVE_SAMPLES)
    peaks = [1.0]
    for index in range(len(potential.drives)):
        peaks.append(max(1.0, np.abs(potential.drive(index, times)).max()))
    bands = [
        force_band(profile, case, x, peak) for profile, peak in zip(potential.line_profiles(t), peaks, strict=True)
    ]
    if not potential.drives:
        return bands
    widths = np.max([band.widths for band in bands], axis=0)
    return [band.widened(widths, case.along(0).grid.modes) for band in bands]


def force_band(profile: Profile, case: Case, x: np.ndarray, amplitude: float = 1.0) -> Band:
    """Return the band in the cells at x.

    An entry E changes a step by about Δt · amplitude · E. A pair of diagonals is dropped if that is below
    `_DROPPED_SHARE` of the solver's tolerance for all its entries, or if they are within the quadrature's rounding.
    """
    basis = profile.axis.basis
    negligible = _DROPPED_SHARE * case.solver.tolerance / (case.time.step * amplitude)
    return band_of(lambda cells: _delta(profile, case, x[cells], basis.y), len(x), case, basis, negligible)


def band_of(
    delta_in: Callable[[slice], np.ndarray], count: int, case: Case, basis: HermiteBasis, negligible: float = 0.0
) -> Band:
    """Return the band of `count` cells. `delta_in` gives δV in some of them, at the points `basis.y`."""
    levels = _levels(case, basis.modes)
    widths = np.ones(count, dtype=np.int64)
    pairs: list[_Pair] = []
    for first in range(0, count, _CHUNK):
        delta = delta_in(slice(first, first + _CHUNK))
        floor = np.maximum(negligible, _QUADRATURE_ROUNDING * np.abs(delta).max(axis=1))
        active = np.arange(len(delta))  # the cells of this chunk whose bands have not ended
        for level in range(levels):
            entries = delta[active] @ _quadrature_weights(basis, level).T
            entries = entries.reshape(len(active), 2, -1)
            large = np.abs(entries).max(axis=(1, 2)) > floor[active]
            cells = first + active[large]
            widths[cells] = level + 1
            pairs.append(_Pair(level, cells, entries[large]))

            quiet_levels = level + 1 - widths[first + active]
            active = active[quiet_levels < _QUIET]
            if not len(active):
                break
    return _band_from(pairs, widths, basis.modes)


def _levels(case: Case, modes: int) -> int:
    """Return how many pairs of diagonals may be other than zero."""
    is_local = case.model != "nonlocal" or case.hbar == 0
    if is_local:
        return min(_LOCAL_LEVELS, modes // 2 + 1)
    return (modes + 1) // 2


def _band_from(pairs: list[_Pair], widths: np.ndarray, modes: int) -> Band:
    """Return the band that holds these pairs. The list is emptied, so that each is freed once it is copied."""
    band = Band(widths, new_band(widths, modes))
    middles, even_modes = band.middles, (modes + 1) // 2
    while pairs:
        pair = pairs.pop()
        for side, offset in enumerate((pair.level, -pair.level - 1)):
            band.diagonals[middles[pair.cells] + offset, :even_modes] = pair.entries[:, side]
    return band


def _delta(profile: Profile, case: Case, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return δV at each x and y.

    At order 2 the paper's scheme takes the classical force as a difference. Unless V has jumps, the result is then
    δV + (F − V′) y, with F = (V(x + Δx) − V(x − Δx))/2Δx.
    """
    delta = profile.delta(x, y, case.model)
    if case.grid.order == 2 and not profile.jumps:
        dx = profile.axis.dx
        difference = (profile(x + dx) - profile(x - dx)) / (2 * dx)
        delta += np.outer(difference - profile.derivative(x), y)
    return delta


def _quadrature_weights(basis: HermiteBasis, level: int) -> np.ndarray:
    """Return the weights on δV for the diagonals d = `level` and −`level` − 1, one after the other.

    Row m of each is (−1)^d Φ_2m(y) Φ_(2(m+d)+1)(y) dy at the points `basis.y`, or zero if that odd mode is not in the
    basis. The sign comes with `basis.on_y`.
    """
    even, odd = basis.on_y[0::2], basis.on_y[1::2]
    weights = np.zeros((2, *even.shape))
    for side, offset in enumerate((level, -level - 1)):
        first = max(0, -offset)
        last = min(len(even), len(odd) - offset)
        if first < last:
            partners = odd[first + offset : last + offset]
            np.multiply(even[first:last], partners * basis.dy, out=weights[side, first:last])
    return weights.reshape(-1, even.shape[1])
