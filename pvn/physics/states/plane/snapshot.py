"""A snapshot of an earlier run in two dimensions, carried over to this grid."""

from pathlib import Path

import numpy as np

from pvn.numerics.basis import HermiteBasis
from pvn.physics.states.plane.base import PlaneSetting
from pvn.physics.states.plane.mesh import Mesh
from pvn.physics.states.plane.tabulated import TabulatedState
from pvn.physics.states.snapshot import opened
from pvn.physics.states.spread import Marginal


class PlaneSnapshot(TabulatedState):
    """The stored w, interpolated in x by its Fourier series and projected on the new modes."""

    unit_trace = False

    def __init__(self, path: Path, setting: PlaneSetting, key: str) -> None:
        super().__init__(setting, key)
        self.snapshot = opened(path, setting.open_snapshot, self.case, key)
        self.old = self.snapshot.grid.axes
        self.meshes = [Mesh(*axis.box, axis.cells, axis.periodic) for axis in self.old]
        self.sizes, self.rho = self.snapshot.grid.sizes, self.snapshot.stored("rho")
        self.offsets = [old.p0 - new.p0 for old, new in zip(self.old, self.grid.axes, strict=True)]

    def block(self, rows: slice, columns: slice) -> np.ndarray:
        return self.snapshot.coefficients((rows, columns))

    def projection(self, a: int, basis: HermiteBasis) -> np.ndarray:
        return basis.projection_from(self.old[a].representation, self.offsets[a])

    def marginals(self, a: int, rows: np.ndarray) -> tuple[Marginal, Marginal]:
        old = self.old[a].representation
        in_y = np.sum(np.abs(rows @ old.weyl(old.y)) ** 2 + np.abs(rows @ old.weyl(-old.y)) ** 2, axis=0)
        in_p = np.sum((rows @ old.wigner(old.p)) ** 2, axis=0)
        return Marginal.of(old.y, in_y), Marginal.of(old.p + self.offsets[a], in_p)
