"""How the cells are shared among the ranks."""

import contextlib

import numpy as np
import pytest

from pvn.parallel.communicator import Communicator
from pvn.parallel.subdomain import Subdomain, share
from pvn.simulation.limits import check_grid
from tests.support.two_axes import two_axes


def test_cells_are_shared_by_their_cost():
    assert share(np.ones(10), 3).tolist() == [3, 4, 3]
    assert share(np.r_[np.full(10, 3.0), np.ones(30)], 2).tolist() == [10, 30]
    assert share(np.array([1e6, 1, 1, 1]), 4).tolist() == share(np.array([1, 1, 1, 1e6]), 4).tolist() == [1, 1, 1, 1]


@pytest.mark.mpi
def test_two_axes_may_have_more_unknowns_than_32_bit_indices_hold(comm):
    grid, ranks = two_axes(cells=(800, 800), modes=(128, 128)), Communicator(comm)
    assert grid.unknowns > 1e10
    check_grid(grid, ranks)
    costs = [np.ones(cells) for cells in grid.cells]
    without_memory = Subdomain(grid, ranks, costs, lambda shape: np.broadcast_to(0.0, shape + grid.modes))
    with contextlib.closing(without_memory) as subdomain:
        assert comm.allreduce(subdomain.state.size) == grid.unknowns
