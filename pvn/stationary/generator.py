"""The matrix L of ∂t w = Lw, with the environment, in the rows of this rank's cells.

The transport and the force are those of Crank–Nicolson. An escape rate may be 1e-10 of L's largest entries, and any
loss of mass would pass for a rate. So L keeps the trace to rounding: its walls are mirrors, and what a cell would lose
through its last mode goes back into its first.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from pvn.case import AxisCase
from pvn.grid import Axis
from pvn.grid.grid import RHO
from pvn.integrators.crank_nicolson.band import band_of
from pvn.integrators.crank_nicolson.matrix import Entries, force_entries, neighbours_of, summed_rows, transport_entries
from pvn.numerics.differences import difference_weights

ORDER = 8  # of the differences in x
REACH = ORDER // 2
# The rate at which the odd–even wave is damped, in cells crossed at the modes' typical speed. Empirical: more adds to
# the error of smooth waves, and less lets the short ones carry mass over a barrier.
_ODD_EVEN_DAMPING = 0.3


def free_rows(case: AxisCase, axis: Axis, cells: range) -> sparse.csr_matrix:
    """Return the rows of −(p/m) ∂x + friction ∂p p + diffusion_p ∂p² + diffusion_x ∂x²."""
    numbers = np.array(cells)
    stencil = difference_weights(ORDER) / (axis.dx * axis.mass * axis.scale)
    parts = [*transport_entries(axis, numbers, stencil, mirrors=True), *_smoothing(case, axis, numbers)]
    parts += _conserving(axis, numbers, _relaxation(case, axis, numbers))
    parts += _drift(axis, numbers) if axis.p0 else []
    return summed_rows(axis, _unknowns(axis, cells), parts)


def force_rows(case: AxisCase, axis: Axis, cells: range, delta_in: Callable[[slice], np.ndarray]) -> sparse.csr_matrix:
    """Return the rows of −iδV. `delta_in` gives δV in some of the cells, counted from the first, at `basis.y`."""
    band = band_of(delta_in, len(cells), case, axis.basis)
    band_cells, offsets = band.labels()
    parts = force_entries(axis.modes, band_cells + cells.start, offsets, band.diagonals)
    return summed_rows(axis, _unknowns(axis, cells), _conserving(axis, np.array(cells), parts))


def _unknowns(axis: Axis, cells: range) -> np.ndarray:
    return np.arange(cells.start * axis.modes, cells.stop * axis.modes)


def _relaxation(case: AxisCase, axis: Axis, cells: np.ndarray) -> list[Entries]:
    """Return γ ∂p p + D ∂p². With d = D·scale², and the ladder operators of Hermite functions,

    L[k, k] = γ/2 − d (k + ½),
    L[k, k + 2] = (d + γ) √((k + 1)(k + 2))/2,
    L[k + 2, k] = (d − γ) √((k + 1)(k + 2))/2.
    """
    assert case.environment is not None
    friction, d = case.environment.friction, case.environment.momentum_diffusion(axis.mass) * axis.scale**2
    k = np.arange(axis.modes)
    here, ladder = cells[:, None] * axis.modes + k, np.sqrt((k[:-2] + 1) * (k[:-2] + 2)) / 2
    diagonals = [
        (here, here, friction / 2 - d * (k + 0.5)),
        (here[:, :-2], here[:, 2:], (d + friction) * ladder),
        (here[:, 2:], here[:, :-2], (d - friction) * ladder),
    ]
    return [Entries(rows, columns, np.broadcast_to(values, rows.shape)) for rows, columns, values in diagonals]


def _drift(axis: Axis, cells: np.ndarray) -> list[Entries]:
    """Return −(p0/m) ∂x, which modes that are centred on p0 add. Only a ring has those."""
    k, parts = np.arange(axis.modes), []
    here = cells[:, None] * axis.modes + k
    for distance, weight in enumerate(difference_weights(ORDER) * axis.p0 / (axis.mass * axis.dx), 1):
        for side in (1, -1):
            there = neighbours_of(axis, cells, side * distance)[0][:, None] * axis.modes + k
            parts.append(Entries(here, there, np.full(here.shape, -side * weight)))
    return parts


def _smoothing(case: AxisCase, axis: Axis, cells: np.ndarray) -> list[Entries]:
    """Return diffusion_x ∂x² − ν (−δ²/4)^REACH, where δ² is the second difference.

    Centred differences take the wave (−1)^j for a constant, so it would be a second null vector. The last term damps
    it at the rate ν, and a wave of number k at ν sin⁸(kΔx/2). With c_r the weights of the first derivative, those of
    the second are 2c_r/r.
    """
    assert case.environment is not None
    distances = np.arange(1, REACH + 1)
    damping = _ODD_EVEN_DAMPING * (1 / axis.scale + abs(axis.p0)) / (axis.dx * axis.mass)
    weights = case.environment.diffusion_x * 2 * difference_weights(ORDER) / (distances * axis.dx**2)
    weights -= damping * np.array([(-1) ** r * math.comb(ORDER, REACH + r) for r in distances.tolist()]) / 4**REACH

    k = np.arange(axis.modes)
    here = cells[:, None] * axis.modes + k
    parts = [Entries(here, here, np.full(here.shape, -2 * weights.sum()))]
    for distance, weight in enumerate(weights, 1):
        for side in (1, -1):
            neighbours, is_beyond = neighbours_of(axis, cells, side * distance)
            values = np.where(is_beyond[:, None] & (k % 2 == 1), -weight, weight)
            parts.append(Entries(here, neighbours[:, None] * axis.modes + k, values))
    return parts


def _conserving(axis: Axis, cells: np.ndarray, parts: list[Entries]) -> list[Entries]:
    """Return a term that acts within each cell, with entries in the row of mode 0 that make it keep rho."""
    in_rho, first, count = axis.moments()[:, RHO], cells[0] * axis.modes, len(cells) * axis.modes
    gains = np.zeros(count)
    for part in parts:
        gains += np.bincount(
            part.columns.ravel() - first, (in_rho[part.rows % axis.modes] * part.values).ravel(), count
        )
    columns = first + np.arange(count)
    return [*parts, Entries(columns - columns % axis.modes, columns, -gains / in_rho[0])]
