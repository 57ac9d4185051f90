"""The distributed matrix of a step.

With w' = L w, the midpoint of a step solves (I − τL) w̄ = w, where τ = Δt/2. With complex scalars the unknowns are
the R_k = i^k w_k themselves, and the matrix is I + iτH with H real and symmetric. With real ones they are the w_k.
Mode k of cell j is unknown number j · modes + k.
"""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from pvn.grid import Axis
from pvn.integrators.crank_nicolson.band import Band
from pvn.integrators.crank_nicolson.residual import place_on_huge_pages
from pvn.kernels.transfer import Halves
from pvn.parallel.petsc import IS_COMPLEX
from pvn.parallel.subdomain import Subdomain

_ENTRIES = 2**18  # assembled at a time, which keeps the temporary arrays to some 30 MB; the choice is empirical
_TRANSPORT_ENTRIES = 4  # in a row, for each distance in the stencil: the modes k ± 1 of a cell on either side


@dataclass(frozen=True)
class Entries:
    """Some entries of a matrix, as three arrays of one shape. Entries in the same place add up."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def entries_in_row(widths: np.ndarray, reach: int) -> np.ndarray:
    """Return the most entries in a row of each cell: the identity's, the band's and the transport's."""
    return 1 + 2 * widths + _TRANSPORT_ENTRIES * reach


def assemble(
    subdomain: Subdomain, band: Band, ghosts: int, stencil: np.ndarray, identity: float, tau: float
) -> PETSc.Mat:
    """Return identity·I − τL, where L = force + transport. The band starts `ghosts` cells before the owned ones.

    Zeros are stored too, so matrices from bands of the same widths have the same pattern. Collective.
    """
    (axis,), (owned,) = subdomain.grid.axes, subdomain.cells
    modes, reach = axis.modes, len(stencil)
    row_entries = entries_in_row(band.widths[ghosts : ghosts + len(owned)], reach)
    matrix = _allocate(subdomain, row_entries, reach)

    band_cells, offsets = band.labels()
    band_cells += owned.start - ghosts  # as the box numbers them
    cells_at_a_time = max(1, _ENTRIES // (modes * int(row_entries.max())))
    for first in range(owned.start, owned.stop, cells_at_a_time):
        last = min(first + cells_at_a_time, owned.stop)
        unknowns = np.arange(first * modes, last * modes)
        band_rows = slice(*np.searchsorted(band_cells, [first, last]))
        parts = [
            *force_entries(modes, band_cells[band_rows], offsets[band_rows], -tau * band.diagonals[band_rows]),
            *transport_entries(axis, np.arange(first, last), -tau * stencil),
            Entries(rows=unknowns, columns=unknowns, values=np.full(len(unknowns), identity)),
        ]
        _insert(matrix, axis, unknowns, parts)
    matrix.assemble()
    return matrix


def _allocate(subdomain: Subdomain, row_entries: np.ndarray, reach: int) -> PETSc.Mat:
    """Return an empty matrix with room for so many entries in each row of each owned cell.

    PETSc counts the entries in this rank's columns and in the others' apart. Only transport reaches the others'.
    DMDA.createMatrix would allocate a dense block for each pair of cells.
    """
    (axis,), (owned,) = subdomain.grid.axes, subdomain.cells
    local, whole = len(owned) * axis.modes, axis.cells * axis.modes
    cells = np.arange(len(owned))
    near_edge = (cells < reach) | (cells >= len(owned) - reach)
    in_own_columns = np.minimum(row_entries, local)
    in_other_columns = np.where(near_edge, min(_TRANSPORT_ENTRIES * reach, whole - local), 0)
    room = tuple(np.repeat(count, axis.modes).astype(PETSc.IntType) for count in (in_own_columns, in_other_columns))
    matrix = PETSc.Mat().createAIJ(((local, whole), (local, whole)), nnz=room, comm=subdomain.dmda.getComm())
    place_on_huge_pages(matrix, axis.modes * int(in_own_columns.sum()))
    return matrix


def force_entries(modes: int, cells: np.ndarray, offsets: np.ndarray, diagonals: np.ndarray) -> list[Entries]:
    """Return the potential's part of L, from rows of a band with their cells and their offsets d. In each cell,

    L[2m, 2(m+d)+1] = diagonal[m] = −L[2(m+d)+1, 2m].
    """
    even_modes = np.arange(0, modes, 2)
    odd_modes = even_modes + 2 * offsets[:, None] + 1
    inside = (odd_modes >= 0) & (odd_modes < modes)
    cell_starts = cells[:, None] * modes
    even = (cell_starts + even_modes)[inside]
    odd = (cell_starts + odd_modes)[inside]
    values = diagonals[:, : len(even_modes)][inside]
    return [Entries(rows=even, columns=odd, values=values), Entries(rows=odd, columns=even, values=-values)]


def neighbours_of(axis: Axis, cells: np.ndarray, offset: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells that lie `offset` from these, and which are beyond a wall. Those are their mirror images."""
    neighbours = cells + offset
    if axis.periodic:
        neighbours %= axis.cells
    images = np.where(neighbours < 0, -1 - neighbours, np.minimum(neighbours, 2 * axis.cells - 1 - neighbours))
    return images, images != neighbours


def transport_entries(axis: Axis, cells: np.ndarray, stencil: np.ndarray, mirrors: bool = False) -> list[Entries]:
    """Return the part −p ∂x of L, in the rows of these cells. For each distance r in the stencil, and k ≥ 1,

    L[(j, k), (j ± r, k − 1)] = L[(j, k − 1), (j ± r, k)] = ∓ stencil[r − 1] √(k/2).

    Cells beyond a zero boundary are left out. If the walls are `mirrors`, mode k there is (−1)^k times its image.
    """
    k = np.arange(1, axis.modes)
    parts = []
    for distance, weight in enumerate(stencil, 1):
        for side in (1, -1):
            neighbours, is_beyond = neighbours_of(axis, cells, side * distance)
            inside = ~is_beyond | mirrors
            here = cells[inside, None] * axis.modes + k
            there = neighbours[inside, None] * axis.modes + k
            values = np.broadcast_to(-side * weight * np.sqrt(k / 2), here.shape)
            from_below = from_above = values
            if mirrors:
                from_below, from_above = (
                    np.where(is_beyond[:, None] & (mode % 2 == 1), -values, values) for mode in (k - 1, k)
                )
            parts.append(Entries(rows=here, columns=there - 1, values=from_below))
            parts.append(Entries(rows=here - 1, columns=there, values=from_above))
    return parts


def summed_rows(axis: Axis, unknowns: np.ndarray, parts: list[Entries]) -> sparse.csr_matrix:
    """Return the sum of the parts, as the rows of these consecutive unknowns."""
    rows = np.concatenate([part.rows.ravel() for part in parts])
    columns = np.concatenate([part.columns.ravel() for part in parts])
    values = np.concatenate([part.values.ravel() for part in parts])
    return sparse.csr_matrix((values, (rows - unknowns[0], columns)), (len(unknowns), axis.cells * axis.modes))


def _insert(matrix: PETSc.Mat, axis: Axis, unknowns: np.ndarray, parts: list[Entries]) -> None:
    """Set the rows of these consecutive unknowns to the sum of the parts, which act on w.

    With complex scalars the matrix acts on R, so an entry between the modes k and l is multiplied by i^k (−i)^l.
    """
    block = summed_rows(axis, unknowns, parts)
    if IS_COMPLEX:
        phases = axis.basis.phases
        row_phases = np.repeat(phases[unknowns % axis.modes], np.diff(block.indptr))
        block.data = block.data * row_phases * phases.conj()[block.indices % axis.modes]
    matrix.setValuesIJV(
        block.indptr.astype(PETSc.IntType),
        block.indices.astype(PETSc.IntType),
        block.data,
        rowmap=unknowns.astype(PETSc.IntType),
    )


def halves_of(vector: np.ndarray, subdomain: Subdomain) -> Halves:
    """Return the even and the odd modes in a PETSc vector's array: w, or with complex scalars w of alternating sign."""
    rows = vector.reshape(subdomain.state.shape)
    if IS_COMPLEX:
        return rows.real[:, 0::2], rows.imag[:, 1::2]
    return rows[:, 0::2], rows[:, 1::2]
