"""The state of one coordinate, with the others traced out: W_1(x1, p1) = ∫∫ W dx2 dp2."""

from collections.abc import Iterable

import numpy as np

from pvn.grid import Grid
from pvn.grid.grid import RHO
from pvn.results.state_file import Block


def partial_traces(grid: Grid, pieces: Iterable[tuple[Block, np.ndarray]]) -> list[np.ndarray]:
    """Return the share of some blocks of cells in each axis's reduced state, with the shape (cells, size) of that axis.

    w_1[j1, k1] = Σ_j2 dx2 Σ_k2 w[j1, j2, k1, k2] c2[k2], where c2 has the weights of the second axis's modes in rho.
    """
    first, second = grid.axes
    c1, c2 = (axis.moments()[:, RHO] * axis.dx for axis in grid.axes)
    w1, w2 = np.zeros((first.cells, first.size)), np.zeros((second.cells, second.size))
    for (rows, columns), w in pieces:
        w1[rows] += w.sum(axis=1) @ c2
        w2[columns] += c1 @ w.sum(axis=0)
    return [w1, w2]
