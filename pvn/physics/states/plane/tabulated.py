"""States that are held as an array on a mesh of their own: snapshots, and the solution of Bloch's equation."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pvn.numerics.basis import HermiteBasis
from pvn.physics.states.base import deficit
from pvn.physics.states.plane.base import PlaneState, pieces
from pvn.physics.states.plane.mesh import Mesh
from pvn.physics.states.spread import FFT_ROUNDING, Marginal, Spread
from pvn.physics.states.survey import conjugate

_LARGEST_BATCH = 2**21  # numbers that are read or interpolated at a time, unless one row of cells has more
_FEWEST_BATCHES = 8  # so that a batch is a small part of a small state too


class TabulatedState(PlaneState):
    """c[i1, i2, l1, l2], at the points i of a mesh in x on each axis, and in orthonormal functions l of y on each.

    It is interpolated in x and projected on the modes, a few rows at a time. How it fits an axis follows from the Gram
    matrices of that axis's two indices, Σ c[…, l, …] c[…, l′, …].
    """

    meshes: Sequence[Mesh]
    sizes: tuple[int, ...]  # of l1 and l2
    rho: np.ndarray  # on the meshes

    def block(self, rows: slice, columns: slice) -> np.ndarray:
        """Return c at these i1 and i2."""
        raise NotImplementedError

    def projection(self, a: int, basis: HermiteBasis) -> np.ndarray:
        """Return the matrix from the functions l of axis a to a basis. Of its product with c, w is the real part."""
        raise NotImplementedError

    def marginals(self, a: int, rows: np.ndarray) -> tuple[Marginal, Marginal]:
        """Return the marginals over y and p of some functions, whose coefficients l on axis a are these rows."""
        raise NotImplementedError

    def add_to(self, w: np.ndarray, weight: float, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        along_1, along_2 = weight * self.meshes[0].interpolation(x1), self.meshes[1].interpolation(x2)
        first, second = (self.projection(a, axis.basis) for a, axis in enumerate(self.grid.axes))
        columns = _needed(along_2)
        rows, width = _needed(along_1), columns.stop - columns.start
        row_size = max(width, len(x2)) * max(w[0, 0].size, self.sizes[0] * self.sizes[1])
        for batch in _batches(rows, row_size) if width else ():
            old = self.block(batch, columns)
            new = np.empty((len(old), len(x2), w[0, 0].size))
            for i, row in enumerate(old):
                new[i] = along_2[:, columns] @ np.ascontiguousarray((first.T @ row @ second).real).reshape(width, -1)
            for part in pieces(len(x2), len(x1) * w[0, 0].size):
                w[:, part] += np.tensordot(along_1[:, batch], new[:, part], 1).reshape(w[:, part].shape)
        return self.rough_density(x1, x2)

    def rough_density(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return self.meshes[0].interpolation(x1) @ self.rho @ self.meshes[1].interpolation(x2).T

    def survey(self, a: int) -> Spread:
        in_x, in_y = self._principal_rows[a]
        y, p = self.marginals(a, in_y)
        square = np.sum(in_y**2) * self.meshes[0].spacing * self.meshes[1].spacing
        return Spread(square, y=y, p=p, k=conjugate(in_x, self.meshes[a].spacing, padding=1))

    def dropped(self, a: int, basis: HermiteBasis) -> float:
        _, rows = self._principal_rows[a]
        return deficit(np.sum(np.abs(rows @ self.projection(a, basis)) ** 2), np.sum(rows**2))

    @cached_property
    def _principal_rows(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For i and for l of each axis, a few rows that have the Gram matrix of all the lines of c along that index."""
        result = []
        for a, mesh in enumerate(self.meshes):
            in_x, in_y = np.zeros((mesh.count,) * 2), np.zeros((self.sizes[a],) * 2)
            for batch in _batches(slice(0, self.meshes[1 - a].count), mesh.count * self.sizes[0] * self.sizes[1]):
                block = self.block(batch, slice(None)) if a else self.block(slice(None), batch)
                for gram, index in ((in_x, a), (in_y, 2 + a)):
                    lines = np.moveaxis(block, index, 0).reshape(len(gram), -1)
                    gram += lines @ lines.T
            result.append((_square_root(in_x), _square_root(in_y)))
        return result


def _needed(interpolation: np.ndarray) -> slice:
    """Return the range of points that an interpolation reads. On the same cells that is a rank's own."""
    used = np.flatnonzero(
        np.abs(interpolation).max(axis=0) > FFT_ROUNDING * interpolation.shape[1] * np.abs(interpolation).max()
    )
    return slice(used[0], used[-1] + 1) if used.size else slice(0, 0)


def _batches(rows: slice, row_size: int) -> list[slice]:
    step = max(min(_LARGEST_BATCH // max(row_size, 1), (rows.stop - rows.start) // _FEWEST_BATCHES), 1)
    return [slice(first, min(first + step, rows.stop)) for first in range(rows.start, rows.stop, step)]


def _square_root(gram: np.ndarray) -> np.ndarray:
    """Return a matrix A with AᵀA = gram."""
    squares, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(np.maximum(squares, 0))).T
