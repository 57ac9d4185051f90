"""One rank's cells of the DMDA, and the state on them."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from petsc4py import PETSc

from pvn.grid import Grid
from pvn.parallel.communicator import Communicator


class Subdomain:
    """A block of cells, with all their modes. Creation, `gather` and `close` are collective.

    Attributes:
        bounds: for each axis, the cells at which one block ends and the next begins, with both ends of the box.
        position: of this block among the others. The ranks take the blocks in row-major order.
        cells, x: for each axis, this block's range of cells, and their centres.
        state: the real coefficients w in those cells, laid out as `Grid` describes.
        ghosted: the same with any ghost cells that the integrator keeps beside it, on the first axis.
    """

    def __init__(
        self,
        grid: Grid,
        comm: Communicator,
        costs: Sequence[np.ndarray],
        new_state: Callable[[tuple[int, ...]], np.ndarray] | None = None,
    ) -> None:
        """`costs` has, for each axis, the relative work at each of its cells. The ranks share that equally.

        `new_state` returns `ghosted` for a block of some shape, if a plain array will not do.
        """
        self.grid, self.comm = grid, comm
        blocks = blocks_along_axes(grid.cells, comm.size)
        assert blocks is not None
        self.blocks = blocks
        shares = [share(cost, count).tolist() for cost, count in zip(costs, blocks, strict=True)]
        # PETSc's first index is the fastest and NumPy's is the slowest, so the DMDA gets the axes in reverse.
        self.dmda = PETSc.DMDA().create(
            dim=grid.dimension,
            dof=1,  # so that PETSc's indices need only hold the cells
            sizes=grid.cells[::-1],
            proc_sizes=blocks[::-1],
            boundary_type=["periodic" if axis.periodic else "none" for axis in grid.axes][::-1],
            stencil_width=1,
            ownership_ranges=shares[::-1],
            comm=comm.mpi,
        )
        self.bounds = tuple(np.r_[0, np.cumsum(counts)] for counts in self.dmda.getOwnershipRanges()[::-1])
        self.position = np.unravel_index(comm.rank, blocks)
        self.cells = tuple(range(*ends) for ends in self.dmda.getRanges()[::-1])
        self.shape = tuple(map(len, self.cells))
        self.x = tuple(axis.centres(cells) for axis, cells in zip(grid.axes, self.cells, strict=True))
        with comm.shared_errors():
            self.ghosted = new_state(self.shape) if new_state else np.zeros(self.shape + grid.sizes)
        ghosts = (len(self.ghosted) - self.shape[0]) // 2
        self.state = self.ghosted[ghosts : ghosts + self.shape[0]]

    @property
    def owned(self) -> tuple[slice, ...]:
        """The index of this block in an array over all cells."""
        return tuple(slice(cells.start, cells.stop) for cells in self.cells)

    def cells_of(self, rank: int) -> tuple[range, ...]:
        position = np.unravel_index(rank, self.blocks)
        return tuple(range(bounds[i], bounds[i + 1]) for bounds, i in zip(self.bounds, position, strict=True))

    def rank_along(self, a: int, block: int) -> int:
        """Return the rank that is in line with this one along axis a, and has that block of the axis."""
        position = (*self.position[:a], block, *self.position[a + 1 :])
        return int(np.ravel_multi_index(position, self.blocks))

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Return one number for each cell of the box, on every rank."""
        whole = np.zeros(self.grid.cells)
        whole[self.owned] = values
        return self.comm.sum(whole)

    def new_vectors(self, count: int) -> list[PETSc.Vec]:
        """Return vectors with all modes of each cell, for a grid whose unknowns fit PETSc's indices. Collective."""
        dmda = self.dmda.duplicate(dof=math.prod(self.grid.modes))
        vectors = [dmda.createGlobalVec() for _ in range(count)]
        dmda.destroy()
        return vectors

    def close(self) -> None:
        self.dmda.destroy()


def blocks_along_axes(cells: tuple[int, ...], ranks: int) -> tuple[int, ...] | None:
    """Return into how many blocks to cut each axis, or None if some rank would get no cell.

    The cuts have the least area, which is proportional to Σ_a (blocks_a − 1)/cells_a, and so the fewest ghost cells.
    """

    def area(blocks: tuple[int, ...]) -> float:
        return sum((count - 1) / length for count, length in zip(blocks, cells, strict=True))

    return min(_factorisations(ranks, cells), key=area, default=None)


def _factorisations(number: int, limits: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Yield each way to write the number as a product of factors that are within these limits."""
    if not limits:
        if number == 1:
            yield ()
        return
    for factor in range(1, min(number, limits[0]) + 1):
        if number % factor == 0:
            yield from ((factor, *rest) for rest in _factorisations(number // factor, limits[1:]))


def share(costs: np.ndarray, blocks: int) -> np.ndarray:
    """Return how many cells each block gets: at least one, and about equal work."""
    work_to_centres = np.cumsum(costs) - costs / 2
    cuts = np.searchsorted(work_to_centres, costs.sum() * np.arange(blocks + 1) / blocks)
    # Before the n-th cut lie n cells, one for each block, and a number of further cells that may never fall.
    further = np.maximum.accumulate(cuts - np.arange(blocks + 1))
    further = np.clip(further, 0, len(costs) - blocks)
    return np.diff(further) + 1
