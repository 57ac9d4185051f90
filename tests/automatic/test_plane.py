"""Automatic runs in two dimensions, against independent answers."""

import numpy as np
import pytest
from scipy import constants

import pvn
from pvn.automatic import search
from pvn.automatic.start import survey_start
from pvn.case import load_case
from pvn.runtime import automatic_job
from tests.support.advice import names
from tests.support.cases import changed
from tests.support.plane_answers import (
    HBAR,
    MASSES,
    OSCILLATORS,
    P0,
    SIGMA_X,
    X0,
    assert_accurate,
    oscillators,
    schrodinger,
)
from tests.support.two_axes import normal

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.timeout(120)]


@pytest.fixture
def poor_guess(monkeypatch):
    """The pilot starts with only what the initial state needs, and so has to regrid."""
    first_guess = search.first_guess

    def initial_only(*arguments):
        guess = first_guess(*arguments)
        del guess.targets[1:]
        return guess

    monkeypatch.setattr(search, "first_guess", initial_only)


@pytest.mark.mpi
def test_coupled_oscillators_with_a_pilot_that_regrids(run, poor_guess, capsys, comm):
    result = run(OSCILLATORS, {"accuracy": {"rho": 1e-3, "x2_mean": 1e-3}}, quiet=False)
    assert_accurate(result, oscillators(), 1e-3)
    out = capsys.readouterr().out
    assert comm.rank or ("on axis 1; from t = " in out and "and from x2 = " in out)


@pytest.mark.slow
def test_a_cubic_coupling_follows_schrodinger_and_its_saved_case_repeats_it(run):
    result = run(OSCILLATORS, {"potential": "x1**2/2 + 0.4*x2**2 + 0.1*x1**2*x2", "accuracy": 1e-3})
    assert_accurate(result, schrodinger(lambda x1, x2: x1**2 / 2 + 0.4 * x2**2 + 0.1 * x1**2 * x2), 1e-3)
    assert np.array_equal(pvn.run(result.directory / "case.yaml", "again").snapshot().R, result.snapshot().R)


@pytest.mark.slow
def test_coupled_oscillators_with_friction(run):
    bath = {"friction": [0.3, 0.1], "diffusion_p": [0.2, 0.1]}
    result = run(OSCILLATORS, {"environment": bath, "ignore_warnings": ["lindblad"]})
    assert_accurate(result, oscillators(*bath.values()))


@pytest.mark.slow
def test_the_same_oscillators_in_si_units(run):
    length, mass = 1e-9, constants.m_e
    time = HBAR * mass * length**2 / constants.hbar
    packet = {"x0": X0 * length, "p0": P0 * mass * length / time, "sigma_x": SIGMA_X * length}
    case = {
        "units": "SI",
        "mass": (MASSES * mass).tolist(),
        "constants": {"c": f"{mass / time**2} kg/s^2"},
        "potential": f"c*({OSCILLATORS['potential']})",
        "initial": {"gaussian": {key: value.tolist() for key, value in packet.items()}},
        "time": {"end": 1.5 * time},
        "accuracy": 1e-2,
    }
    assert_accurate(run(case), lambda x1, x2, t: oscillators()(x1 / length, x2 / length, t / time) / length**2)


@pytest.mark.slow
def test_a_wave_on_a_ring_fades_beside_a_swinging_packet(run):
    first = {"wigner": "(1 + cos(x)/2)*exp(-p**2/2)/sqrt(2*pi)"}
    changes = {
        "mass": 1,
        "potential": "x2**2/2",
        "initial": {"product": [first, {"gaussian": {"x0": 1, "sigma_x": 0.7, "sigma_p": 0.7}}]},
        "grid": {"x": [["-pi", "pi"], [-5, 5]], "boundary": ["periodic", "zero"]},
    }
    assert_accurate(
        run(OSCILLATORS, changes),
        lambda x1, x2, t: np.outer(1 + np.cos(x1) * np.exp(-(t**2) / 2) / 2, normal(x2, np.cos(t), 0.7)),
    )


@pytest.mark.slow
def test_a_given_box_that_is_too_small_on_one_axis_is_named(run):
    result = run(OSCILLATORS, {"grid.x": [[-4, 4], [-1.2, 1.2]], "time.end": 0.5})
    assert "accuracy" in names(result) and "the end of grid.x" in result.summary["warnings"][-1]


WELL = "(x1 - 3)**2/2 + (x2 + 20)**2/2 + 0.2*(x1 - 3)*(x2 + 20)"
BLOB = "exp(-(x1 - 3)**2 - (x2 + 20)**2 - (x1 - 3)*(x2 + 20)/2"
KINDS = {
    "wavefunction": {"wavefunction": BLOB + " + 1j*x1)"},
    "wigner": {"wigner": BLOB + " - (p1 - 2)**2 - p2**2)"},
    "weyl": {"weyl": BLOB + " - y1**2 - y2**2)"},
    "eigenstate": {"eigenstate": 1},
    "thermal": {"thermal": 0.4},
    "product": {
        "product": [{"eigenstate": {"n": 1, "potential": "(x - 3)**2"}}, {"wavefunction": "exp(-(x + 20)**2)"}]
    },
    "mixture": {"mixture": [{"weight": 1, "gaussian": {"x0": [x1, -20], "sigma_x": 0.5}} for x1 in (2, 4)]},
}


def assert_located(case, centres):
    for extent, centre in zip(survey_start(load_case(case), 1e-3).extents, centres, strict=True):
        assert 1 < centre - extent.left < 5 and 1 < extent.right - centre < 5
        assert 1 < extent.p_high - extent.p_low < 10 and 1 < extent.y < 15 and 1 < extent.k < 15


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_state_of_any_kind_is_found_far_from_the_origin(kind):
    assert_located(changed(OSCILLATORS, {"potential": WELL, "initial": KINDS[kind]}), (3, -20))


def test_factors_are_found_in_their_terms_of_the_potential():
    factors = [{"eigenstate": 0}, {"thermal": 0.4}]
    assert_located(changed(OSCILLATORS, {"potential": "(x1 - 3)**2 + x2**2", "initial": {"product": factors}}), (3, 0))


def test_a_snapshot_is_found(run):
    first = run(OSCILLATORS, {"time.end": 0})
    assert_located(changed(OSCILLATORS, {"initial": {"snapshot": str(first.directory / "snapshot-00000.h5")}}), X0)


@pytest.mark.mpi
@pytest.mark.parametrize(
    "changes",
    [
        {"potential": "(x1**2 + x2**2)/2 + 0.1*(x1**2*x2 - x2**3/3)", "initial": {"eigenstate": 0}},
        {"initial": {"wavefunction": "exp(-(x1 - x2)**2)"}},
    ],
    ids=["Hénon–Heiles", "a ridge"],
)
def test_an_unbound_state_is_asked_for_its_box(run, changes):
    with pytest.raises(pvn.CaseError, match=r"grid\.x"):
        run(OSCILLATORS, changes)


@pytest.mark.slow
@pytest.mark.mpi
def test_restarts_in_the_pilot_and_in_the_final_run(run, poor_guess, monkeypatch):
    monkeypatch.setattr(automatic_job, "GRACE", 0)
    for _ in range(2):
        summary = run(OSCILLATORS, output="out", restart=True, max_wall_time=0).summary
    assert summary["pilot_t"] > 0
    run(OSCILLATORS, output="out", restart=True, callback=lambda step: step.step == 5)
    result = run(OSCILLATORS, output="out", restart=True)
    assert result.summary["first_step"] == 5
    assert_accurate(result, oscillators())
