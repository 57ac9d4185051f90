"""The state in a file, as the rest of pvn reads it. `Snapshot` is its public face."""

import math
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from pvn.case.saved import SavedUnits
from pvn.errors import InputError
from pvn.grid import Axis
from pvn.results import files, state_file
from pvn.results.state_file import Block

PIECE = 2**22  # coefficients held at a time
_CELLS_A_POINT = 16  # read to interpolate: a rough guess, below the stencil's width since neighbours' stencils overlap

AlongAxis = slice | np.ndarray  # some cells of one axis: a range, or their numbers in increasing order
Cells = AlongAxis | tuple[AlongAxis, ...]  # all combinations of those on each axis; an axis that is left out is whole


class StoredState:
    """A state of any dimension. A large one stays on disk, and is read in pieces.

    `axis`, `moment_at`, `coefficients_at` and `summed` are for one dimension.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        with state_file.reading(self.path) as file:
            self.header = state_file.Header.read(file)
            self.grid = self.header.grid
            self.case_text = state_file.text(file, "case")
            self._by_cell = {name: file[name][:] for name in (*self.grid.names("x"), *state_file.MOMENTS)}
            is_small = self.grid.unknowns <= PIECE
            self._held = {name: file[name][:] for name in ("R", "w") if is_small and name in file}
        self._identity = self._status()

    @property
    def axis(self) -> Axis:
        (axis,) = self.grid.axes
        return axis

    @cached_property
    def units(self) -> SavedUnits:
        return SavedUnits.read(self.case_text, str(self.path))

    def stored(self, name: str) -> np.ndarray:
        """Return a new copy of an axis's cell centres or of a moment, as it is in the file."""
        return self._by_cell[name].copy()

    def moment_at(self, name: str, x: np.ndarray) -> np.ndarray:
        return self.axis.interpolate(self._by_cell[name].__getitem__, x)

    def read(self, cells: Cells, name: str = "R") -> np.ndarray:
        """Return a new copy of a dataset in these cells."""
        index = cells if isinstance(cells, tuple) else (cells,)
        if self._held:
            return _select(self._held[name], index).copy()
        with state_file.reading(self.path) as file:
            if not os.path.samestat(self._identity, self._status()):
                raise InputError(f"{self.path} has been replaced by a later run; load it again")
            return _select(file[name], index)

    def coefficients(self, cells: Cells) -> np.ndarray:
        """Return w in these cells, as the run held it."""
        return self.grid.from_coefficients(self.read(cells)) if self.grid.is_in_modes else self.read(cells, "w")

    def coefficients_at(self, x: np.ndarray) -> np.ndarray:
        return self.axis.interpolate(self.coefficients, x)

    def ranges(self) -> list[Block]:
        """Return blocks that cover the cells, each of which is small enough to hold."""
        box = [range(count) for count in self.grid.cells]
        return list(state_file.blocks(box, PIECE // math.prod(self.grid.sizes)))

    def pieces(self) -> Iterator[tuple[Block, np.ndarray]]:
        """Yield blocks of cells, with their w."""
        return ((cells, self.coefficients(cells)) for cells in self.ranges())

    def summed(self, functions: np.ndarray, x: np.ndarray | None = None) -> np.ndarray:
        """Return Σ_k w_k(x) · functions[k], with a row for each x. By default x is the cell centres."""
        if x is None:
            return np.concatenate([w @ functions for _, w in self.pieces()])
        coefficients_read = _CELLS_A_POINT * len(x) * self.axis.size
        parts = np.array_split(x, min(len(x), 1 + coefficients_read // PIECE))
        return np.concatenate([self.coefficients_at(part) @ functions for part in parts])

    def _status(self) -> os.stat_result:
        with files.reading(self.path):
            return self.path.stat()


def _select(dataset: h5py.Dataset | np.ndarray, index: tuple[AlongAxis, ...]) -> np.ndarray:
    """Return these cells. h5py is slow with long lists, so each run of consecutive cells is read as a slice."""
    for a, cells in enumerate(index):
        if not isinstance(cells, slice):
            run_starts = np.flatnonzero(np.diff(cells) != 1) + 1
            runs = (slice(run[0], run[-1] + 1) for run in np.split(cells, run_starts))
            return np.concatenate([_select(dataset, (*index[:a], run, *index[a + 1 :])) for run in runs], axis=a)
    return dataset[index]
