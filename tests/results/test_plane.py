"""Snapshots of two dimensions, against an entangled Gaussian."""

import tracemalloc

import numpy as np
import pytest

import pvn
from pvn.parallel import storage
from pvn.parallel.communicator import Communicator
from pvn.results import stored_state
from pvn.results.snapshot import state_of
from pvn.results.state_file import Header, blocks
from tests.support import entangled
from tests.support.entangled import HBAR, P0, P_COVARIANCE, REDUCED_PURITY, X0, X_COVARIANCE
from tests.support.two_axes import MASSES, subdomain_of

P = np.linspace(-3, 3, 13)
MODES = 22 * 25


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    from mpi4py import MPI

    return entangled.write(tmp_path_factory.mktemp("plane"), MPI.COMM_SELF, snapshots=(0.0, 0.5))


@pytest.fixture(params=[None, 100 * MODES, 20 * MODES], ids=["held", "in rows", "in parts of rows"])
def snapshot(request, stored, monkeypatch):
    if request.param:
        monkeypatch.setattr(stored_state, "PIECE", request.param)
    return pvn.load(stored).snapshot(0)


@pytest.mark.parametrize("most", [0, 1, 4, 7, 15, 1000])
def test_blocks_cover_a_box_once_and_in_order(most):
    numbers = np.arange(9 * 11).reshape(9, 11)
    found = [numbers[block].ravel() for block in blocks([range(2, 7), range(3, 10)], most)]
    assert np.array_equal(np.concatenate(found), numbers[2:7, 3:10].ravel())
    assert max(map(len, found)) <= max(most, 1)


def test_the_moments(snapshot):
    rho = entangled.density(snapshot.x1, snapshot.x2)
    assert (snapshot.mass, snapshot.scale, snapshot.R.shape) == (MASSES, (1.4, 1.7), (33, 37, 22, 25))
    assert snapshot.rho == pytest.approx(rho, abs=1e-6)
    assert snapshot.rho_u == pytest.approx(np.multiply.outer(P0 / MASSES, rho), abs=1e-5)
    assert snapshot.rho_e == pytest.approx(rho * sum((P0**2 + np.diag(P_COVARIANCE)) / MASSES) / 2, abs=1e-5)


def test_a_pure_entangled_state_has_mixed_parts(snapshot):
    assert snapshot.purity() == pytest.approx(1, abs=1e-8)
    assert HBAR**2 * np.sum(snapshot.spectrum() ** 2) == pytest.approx(1, abs=1e-8)
    for a in (0, 1):
        part, x = snapshot.reduced(a + 1), np.linspace(-2, 2, 7)
        assert part.purity() == pytest.approx(REDUCED_PURITY, abs=1e-6)
        assert part.wigner(P, x) == pytest.approx(entangled.reduced_wigner(a, x, P), abs=1e-5)
        assert np.array_equal(part.x, snapshot.x[a]) and part.mass == MASSES[a]


def test_a_reduced_state_is_a_whole_snapshot(stored):
    part, variance = pvn.load(stored).snapshot(0).reduced(2), P_COVARIANCE[1, 1]
    kinetic = (P0[1] ** 2 + variance) / (2 * MASSES[1])
    assert part.expectation("p**2/(2*mass) + c*x") == pytest.approx(kinetic + 0.25 * X0[1], abs=1e-5)
    assert part.rho_e == pytest.approx(kinetic * part.rho, abs=1e-5)
    assert part.weyl(1.0)[:, 0] == pytest.approx(part.rho * np.exp(1j * P0[1] - variance / 2), abs=1e-5)
    assert np.diag(part.density_matrix()).real == pytest.approx(part.rho, abs=1e-8)
    assert part.negativity() < 1e-4 and part.R.shape == (37, 25) and part.spectrum().shape == (25,)
    assert part.reduced(1).purity() == part.purity()


def test_expectations(snapshot):
    assert snapshot.expectation("x1*x2") == pytest.approx(X0.prod() + X_COVARIANCE[0, 1], abs=1e-5)
    assert snapshot.expectation("p1*p2/mass2") == pytest.approx((P0.prod() + P_COVARIANCE[0, 1]) / MASSES[1], abs=1e-4)
    assert snapshot.expectation("x1*p2 - x2*p1") == pytest.approx(X0[0] * P0[1] - X0[1] * P0[0], abs=1e-5)
    assert snapshot.expectation("x2 > -0.7") == pytest.approx(0.5, abs=1e-4)


def test_scattered_cells_are_read(snapshot):
    rows, columns = np.array([0, 1, 5, 32]), np.array([3, 4, 5, 20])
    assert np.array_equal(state_of(snapshot).read((rows, columns)), snapshot.R[np.ix_(rows, columns)])


def test_what_needs_one_dimension_is_refused_by_name(stored):
    snapshot = pvn.load(stored).snapshot()
    calls = {"wigner": [0], "weyl": [0], "momentum_distribution": [0], "to_qutip": [4]}
    for name, arguments in (calls | {"density_matrix": [], "negativity": []}).items():
        with pytest.raises(pvn.InputError, match=rf"reduced\(1\).{name} "):
            getattr(snapshot, name)(*arguments)
    with pytest.raises(pvn.InputError, match="expected the axis 1 or 2, found 0"):
        snapshot.reduced(0)


def test_datasets_with_units(folder, comm):
    pytest.importorskip("xarray")
    units = {"units": "atomic", "hbar": f"{HBAR} hbar_0"}
    result = pvn.load(entangled.write(folder / "out", comm, snapshots=(0.0, 0.5), changes=units))
    (folder / "out" / "series.csv").write_text("t,x2_mean\n0,1\n")
    one, both = result.snapshot().to_xarray(P), result.to_xarray(P)
    assert (one.R2.dims, one.rho_u.dims, both.W1.dims) == (("x2", "k2"), ("axis", "x1", "x2"), ("t", "x1", "p"))
    assert both.W2.sel(t=0.5).values == pytest.approx(entangled.reduced_wigner(1, both.x2.values, P, 0.5), abs=1e-5)
    assert (both.rho.units, both.x1.units, both.W1.units, both.x2_mean.units) == ("1/bohr^2", "bohr", "1/hbar", "bohr")
    assert result.snapshot().reduced(1).to_xarray().rho.units == "1/bohr"


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_a_file_of_many_pieces_is_read_in_little_memory(folder, comm, monkeypatch):
    pytest.importorskip("xarray")
    result = pvn.load(entangled.write(folder / "out", comm, grid=entangled.grid_of((48, 48), (32, 32))))
    result.snapshot().to_xarray()  # what it imports is not counted
    monkeypatch.setattr(stored_state, "PIECE", 2**15)

    def use_all():
        snapshot = result.snapshot()
        snapshot.purity(), snapshot.spectrum(), snapshot.expectation("x1*p2"), snapshot.reduced(2).wigner(P)
        snapshot.to_xarray(P), result.to_xarray(P)

    assert peak_bytes(use_all) < result.snapshot().path.stat().st_size / 10


def test_writing_takes_no_second_copy(folder, comm, monkeypatch):
    grid = entangled.grid_of((48, 48), (40, 40))
    monkeypatch.setattr(storage, "_PIECE", 2**15)
    with subdomain_of(grid, comm) as subdomain:
        header = Header(0.0, 0, HBAR, grid)
        for write in (
            lambda: storage.write_state(folder / "state.h5", subdomain, header, "", "{}"),
            lambda: storage.write_frame(folder / "frame.h5", subdomain, header, ""),
        ):
            assert peak_bytes(write) < subdomain.state.nbytes / 4
    assert storage.is_whole(folder / "frame.h5", Communicator(comm))
