"""The decomposition, the ghost cells and the files, on a grid of two axes."""

import h5py
import numpy as np
import pytest

from pvn.parallel import storage
from pvn.parallel import subdomain as subdomain_module
from pvn.parallel.halo import Halo
from pvn.parallel.subdomain import blocks_along_axes
from pvn.results import state_file
from tests.support.two_axes import MASSES, P0, density, packet, subdomain_of, two_axes

pytestmark = pytest.mark.mpi


@pytest.fixture(params=[0, 1], ids=["first axis cut", "second axis cut"])
def cut(request, monkeypatch, comm):
    """On four ranks, both are cut."""
    blocks = (2, 2) if comm.size == 4 else (comm.size, 1)[:: (1, -1)[request.param]]
    monkeypatch.setattr(subdomain_module, "blocks_along_axes", lambda *_: blocks)


@pytest.mark.parametrize(
    ("cells", "ranks", "blocks"),
    [((64, 64), 16, (4, 4)), ((256, 64), 16, (8, 2)), ((5, 100), 7, (1, 7)), ((5, 6), 7, None), ((9,), 9, (9,))],
)
def test_the_cuts_have_the_least_area(cells, ranks, blocks):
    assert blocks_along_axes(cells, ranks) == blocks


def test_every_cell_has_one_owner_and_lies_as_in_petsc(comm, cut):
    grid = two_axes(cells=(7, 9), modes=(2, 3))
    numbers = np.arange(grid.unknowns, dtype=float).reshape(grid.cells + grid.modes)
    with subdomain_of(grid, comm) as subdomain:
        assert np.array_equal(subdomain.gather(np.ones(subdomain.shape)), np.ones(grid.cells))
        assert [subdomain.cells_of(rank) for rank in range(comm.size)] == comm.allgather(subdomain.cells)
        dmda = subdomain.dmda.duplicate(dof=numbers[0, 0].size)
        (ours,), natural = subdomain.new_vectors(1), dmda.createNaturalVec()
        ours.array[:] = numbers[subdomain.owned].ravel()
        dmda.globalToNatural(ours, natural)
        assert np.array_equal(natural.array.real, np.arange(*natural.getOwnershipRange()))
        ours.destroy(), natural.destroy(), dmda.destroy()


@pytest.mark.parametrize("a", [0, 1])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("width", [1, 20])
def test_ghost_cells_along_either_axis(comm, cut, a, periodic, width):
    grid = two_axes(cells=(7, 9), periodic=(periodic, periodic))
    whole = np.random.default_rng(0).normal(size=(*grid.cells, 2))
    widths = [(width, width) if index == a else (0, 0) for index in range(3)]
    with subdomain_of(grid, comm) as subdomain:
        ghosted = np.pad(whole[subdomain.owned], widths)
        halo = Halo(subdomain, a, ghosted, width)
        halo.exchange()
        halo.close()
    with_ghosts = tuple(slice(c.start, c.stop + sum(w)) for c, w in zip(subdomain.cells, widths, strict=False))
    assert np.array_equal(ghosted, np.pad(whole, widths, "wrap" if periodic else "constant")[with_ghosts])


@pytest.mark.parametrize("driver", ["", "serial"])
def test_a_state_goes_to_a_file_and_back(comm, cut, folder, monkeypatch, driver):
    monkeypatch.setenv("PVN_HDF5", driver)
    grid = two_axes(cells=(7, 9), periodic=(False, True))
    monkeypatch.setattr(storage, "_PIECE", 2 * np.prod(grid.modes))
    x, path, header = [axis.centres() for axis in grid.axes], folder / "state.h5", state_file.Header(2.5, 7, 0.3, grid)
    with subdomain_of(grid, comm) as subdomain:
        subdomain.state[:] = packet(grid, subdomain.x)
        storage.write_state(path, subdomain, header, "", "{}")
        assert storage.is_whole(path, subdomain.comm)
        subdomain.state[:] = 0
        storage.read_state(path, subdomain)
        assert np.array_equal(subdomain.state, packet(grid, subdomain.x))
    with h5py.File(path, locking=False) as file:
        assert state_file.Header.read(file) == header
        assert np.array_equal(file["x1"], x[0]) and np.array_equal(file["x2"], x[1])
        assert np.array_equal(file["R"], packet(grid, x) * grid.phases)
        assert file["rho"][:] == pytest.approx(density(x), abs=1e-10)
        assert file["rho_u"][:] == pytest.approx(np.multiply.outer(np.divide(P0, MASSES), density(x)), abs=1e-10)
