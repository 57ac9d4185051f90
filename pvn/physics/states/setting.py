"""What an initial state is built from, besides its own keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from pvn.case import Case
from pvn.grid import Axis, Grid


class SnapshotFile(Protocol):
    """The state in a file of an earlier run."""

    @property
    def grid(self) -> Grid: ...

    @property
    def axis(self) -> Axis: ...

    def stored(self, name: str) -> np.ndarray:
        """Return a moment in all cells, as it is in the file."""

    def moment_at(self, name: str, x: np.ndarray) -> np.ndarray:
        """Return a moment at the points x."""

    def coefficients(self, cells: slice | np.ndarray | tuple[slice, ...]) -> np.ndarray:
        """Return w in these cells."""

    def coefficients_at(self, x: np.ndarray) -> np.ndarray:
        """Return w at the points x."""

    def pieces(self) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
        """Yield ranges of cells, with their w."""

    def summed(self, functions: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Return Σ_k w_k(x) · functions[k], with a row for each x."""


class OpenSnapshot(Protocol):
    """Reads a file, which this package cannot. It raises PvnError if that fails."""

    def __call__(self, path: Path, /) -> SnapshotFile: ...


@dataclass(frozen=True)
class Setting:
    """The case, the axis on which its state is wanted, and the way to read a snapshot."""

    case: Case
    axis: Axis
    open_snapshot: OpenSnapshot
