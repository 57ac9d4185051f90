"""A steady state, which was solved for on a grid of its own, carried over to this one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvn.grid import Axis, Grid
from pvn.grid.grid import RHO
from pvn.physics.states.setting import Setting, SnapshotFile
from pvn.physics.states.snapshot import SnapshotState


@dataclass(frozen=True)
class HeldState:
    """The coefficients w in all cells of an axis. It is read as a snapshot's file is; of the moments it has rho."""

    axis: Axis
    w: np.ndarray

    @property
    def grid(self) -> Grid:
        return Grid((self.axis,))

    def stored(self, name: str) -> np.ndarray:
        assert name == "rho"
        return self.w @ self.axis.moments()[:, RHO]

    def moment_at(self, name: str, x: np.ndarray) -> np.ndarray:
        return self.axis.interpolate(self.stored(name).__getitem__, x)

    def coefficients(self, cells: slice | np.ndarray | tuple[slice, ...]) -> np.ndarray:
        return self.w[cells].copy()

    def coefficients_at(self, x: np.ndarray) -> np.ndarray:
        return self.axis.interpolate(self.coefficients, x)

    def pieces(self) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
        yield (slice(0, self.axis.cells),), self.w

    def summed(self, functions: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self.coefficients_at(x) @ functions


class SteadyState(SnapshotState):
    """Solving for it is collective and needs PETSc, so `pvn.stationary.prepare_initial` has done that beforehand."""

    def _open(self, path: Any, setting: Setting) -> SnapshotFile:
        assert self.key in self.case.origin.solved, "prepare_initial must come first"
        return self.case.origin.solved[self.key]
