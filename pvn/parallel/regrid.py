"""A state in memory, carried over to another grid. No rank ever holds more than its share and some neighbours."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pvn.grid import Axis
from pvn.parallel.communicator import Communicator
from pvn.parallel.shared_folder import where
from pvn.parallel.storage import UNREAD
from pvn.parallel.subdomain import Subdomain
from pvn.results import state_file

_CHUNK = 2**20  # entries of the matrix between two sets of momenta that are held at a time


@dataclass(frozen=True)
class StateCopy:
    """This rank's part w of a state. `bounds` has the cells at which each rank's part begins, and the last one ends."""

    axis: Axis
    bounds: np.ndarray
    w: np.ndarray

    @classmethod
    def of(cls, subdomain: Subdomain) -> "StateCopy":
        (axis,), (bounds,) = subdomain.grid.axes, subdomain.bounds
        return cls(axis, bounds, subdomain.state.copy(order="K"))

    @classmethod
    def read(cls, path: Path, comm: Communicator) -> "StateCopy":
        """Return the state in a file, in equal parts. Collective."""
        with comm.shared_errors(), state_file.reading(path, UNREAD, where(comm)) as file:
            grid = state_file.Header.read(file).grid
            (axis,) = grid.axes
            bounds = np.arange(comm.size + 1) * axis.cells // comm.size
            w = state_file.read_cells(file, grid, (slice(*bounds[comm.rank : comm.rank + 2]),))
        return cls(axis, bounds, w)

    def carry_to(self, subdomain: Subdomain) -> None:
        """Set the subdomain's state to this one, interpolated in x and projected in y. Collective."""
        (axis,), (x,), comm = subdomain.grid.axes, subdomain.x, subdomain.comm

        def at(points: np.ndarray) -> np.ndarray:
            return self.axis.interpolate(lambda cells: self._fetch(cells, comm), points)

        w = at(x)
        if axis.cell_averages:  # Simpson's rule
            w = (at(x - axis.dx / 2) + 4 * w + at(x + axis.dx / 2)) / 6
        with comm.shared_errors():
            subdomain.state[:] = _projected(w, self.axis, axis)

    def _fetch(self, cells: np.ndarray, comm: Communicator) -> np.ndarray:
        """Return w in some cells, in increasing order, from the ranks that have them. Collective."""
        wanted_of_each = np.split(cells, np.searchsorted(cells, self.bounds[1:-1]))
        asked_by_each = comm.mpi.alltoall(wanted_of_each)
        answers = [np.ascontiguousarray(self.w[asked - self.bounds[comm.rank]]) for asked in asked_by_each]
        w, size = np.empty((len(cells), self.axis.size)), self.axis.size
        comm.mpi.Alltoallv(
            [np.concatenate(answers), [answer.size for answer in answers]],
            [w, [len(wanted) * size for wanted in wanted_of_each]],
        )
        return w


def _projected(w: np.ndarray, old: Axis, new: Axis) -> np.ndarray:
    """Return the rows of w in the new axis's representation. At equally spaced momenta, that is by R at its nodes."""
    offset = old.p0 - new.p0
    if old.representation == new.representation and not offset:
        return w
    if not new.momenta:
        return w @ new.basis.projection_from(old.representation, offset)
    nodes = new.momenta.y_nodes
    parts = np.array_split(nodes, 1 + len(nodes) * old.size // _CHUNK)
    at_nodes = np.hstack([(w @ old.representation.weyl(y).view(float)).view(complex) for y in parts])
    return new.momenta.from_weyl(at_nodes * np.exp(1j * offset * nodes))
