"""A snapshot of an earlier run, carried over to this grid."""

from pathlib import Path

import numpy as np

from pvn.errors import CaseError, PvnError
from pvn.physics.line import centres
from pvn.physics.states.base import Setting, State


class Stored(State):
    unit_trace = False

    def __init__(self, path: Path, setting: Setting, key: str) -> None:
        super().__init__(setting, key)
        assert self.case.output.directory is not None
        if path.resolve().is_relative_to(self.case.output.directory.resolve()):
            raise CaseError(key, "it lies in the output folder, which a new run moves aside; choose another --output")
        try:
            self.snapshot = setting.open_snapshot(path)
        except PvnError as error:
            raise CaseError(key, str(error)) from None
        self.projection = self.basis.projection_from(self.snapshot.basis)

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.snapshot.coefficients_at(x) @ self.projection

    def density(self, x: np.ndarray) -> np.ndarray:
        return self.snapshot.moment_at("rho", x)

    def on_cells(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        old = self.snapshot.grid
        if (old.x, old.cells, self.snapshot.cell_averages) != (self.grid.x, self.grid.cells, self.case.cell_averages):
            return super().on_cells(x)
        cells = np.searchsorted(centres(old), x - old.dx / 2)
        return self.snapshot.coefficients(cells) @ self.projection, self.snapshot.rho[cells]
