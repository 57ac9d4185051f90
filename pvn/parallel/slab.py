"""One rank's cells of the DMDA, and the state on them."""

import numpy as np
from petsc4py import PETSc

from pvn.case.model import Grid
from pvn.hermite import Basis
from pvn.parallel.team import Team
from pvn.physics.line import centres


class Slab:
    """`state` holds the real coefficients w of the owned cells, a row for each. Creation is collective."""

    def __init__(self, grid: Grid, team: Team, costs: np.ndarray) -> None:
        """`costs` is the relative work of each cell, which the ranks share equally."""
        self.grid, self.team = grid, team
        self.basis = Basis(grid.modes, grid.scale)
        self.dmda = PETSc.DMDA().create(
            dim=1,
            dof=grid.modes,
            sizes=[grid.cells],
            boundary_type=["periodic" if grid.periodic else "none"],
            stencil_width=1,
            ownership_ranges=[share(costs, team.size).tolist()],
            comm=team.comm,
        )
        self.bounds = np.r_[0, np.cumsum(self.dmda.getOwnershipRanges()[0])]
        ((self.first, self.last),) = self.dmda.getRanges()
        self.cells = self.last - self.first
        self.x = centres(grid, np.arange(self.first, self.last))
        self.state = np.zeros((self.cells, grid.modes))

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Return one number for each cell of the box, on every rank. Collective."""
        whole = np.zeros(self.grid.cells)
        whole[self.first : self.last] = values
        return self.team.sum(whole)

    def close(self) -> None:
        self.dmda.destroy()


def share(costs: np.ndarray, ranks: int) -> np.ndarray:
    """Return how many cells each rank gets: at least one, and about equal work."""
    running = np.cumsum(costs) - costs / 2
    cuts = np.searchsorted(running, costs.sum() * np.arange(ranks + 1) / ranks)
    spare = np.clip(np.maximum.accumulate(cuts - np.arange(ranks + 1)), 0, len(costs) - ranks)
    return np.diff(spare) + 1
