"""Automatic runs against answers that owe nothing to pvn."""

import numpy as np
import pytest
from scipy import constants, special

from pvn.automatic import pilot
from pvn.case import load_case
from tests.support.advice import names
from tests.support.automatic import FREE_WELL, assert_accurate, true_error
from tests.support.cases import CAT, PACKET, TUNNELLING, changed, well, well_line
from tests.support.exact import Line, distance, gaussian_error

pytestmark = pytest.mark.timeout(120)
OSCILLATOR = changed(FREE_WELL, {"potential": "x**2/2", "mass": 1})


@pytest.mark.mpi
@pytest.mark.parametrize("accuracy", [1e-2, 1e-4, 1e-7])
def test_the_accuracy_is_met(run, accuracy):
    assert_accurate(run(FREE_WELL, {"accuracy": accuracy}), accuracy)


def wave(x):
    return np.exp(-((x - 1) ** 2) + 2j * x)


def pure(psi, line):
    return np.outer(psi, psi.conj()) / (np.sum(np.abs(psi) ** 2) * line.dx)


def initial_states(line):
    """Return each kind of initial state, with its density matrix."""
    energies, levels = line.levels(well)
    weights = np.exp(-energies / 0.7)
    rows = np.linspace(-4, 6, 400)
    np.savetxt("psi.dat", np.c_[rows, wave(rows).real, wave(rows).imag])
    packet, mixed = line.gaussian(1, -0.5, 0.5, 1), line.gaussian(**PACKET) + 3 * pure(levels[:, 1], line)
    return {
        "wavefunction": ({"wavefunction": "exp(-(x - 1)**2 + 2j*x)"}, pure(wave(line.x), line)),
        "function": ({"wavefunction": wave}, pure(wave(line.x), line)),
        "table": ({"wavefunction": {"file": "psi.dat"}}, pure(wave(line.x), line)),
        "eigenstate": ({"eigenstate": {"n": 3}}, pure(levels[:, 3], line)),
        "thermal": ({"thermal": {"temperature": 0.7}}, (levels * weights) @ levels.T / weights.sum()),
        "mixture": ({"mixture": [{"weight": 1, "gaussian": PACKET}, {"weight": 3, "eigenstate": {"n": 1}}]}, mixed / 4),
        "wigner": ({"wigner": "exp(-2*(x - 1)**2 - (p + 0.5)**2/2)/pi"}, packet),
        "weyl": ({"weyl": "exp(-2*(x - 1)**2 - y**2/2 - 0.5j*y)*sqrt(2/pi)"}, packet),
    }


@pytest.mark.parametrize(
    "kind", ["wavefunction", "function", "table", "eigenstate", "thermal", "mixture", "wigner", "weyl"]
)
def test_every_initial_kind(run, kind):
    line = well_line()
    initial, rho = initial_states(line)[kind]
    assert_accurate(run(FREE_WELL, {"initial": initial, "accuracy": 1e-4}), 1e-4, line, line.evolution(well, rho))


def test_a_snapshot_is_an_initial_state(run):
    halfway, line = run(FREE_WELL, {"accuracy": 1e-6}).snapshot(0.5), well_line()
    rho = line.evolution(well, line.gaussian(**PACKET))
    result = run(FREE_WELL, {"initial": {"snapshot": str(halfway.path)}, "accuracy": 1e-4})
    assert_accurate(result, 1e-4, line, lambda t: rho(t + 0.5))


def test_a_run_of_no_length(run):
    result = run(FREE_WELL, {"time.end": 0, "output": {"observables": {"beyond": "x > 1.3"}}})
    assert_accurate(result, 1e-3)
    assert result.series["beyond"] == pytest.approx([special.ndtr(-1)], rel=1e-3)


def test_the_coherence_of_a_cat_is_kept(run):
    snapshot = run(CAT, {"grid": {}, "time": {"end": "pi/2"}}).snapshot()
    fringes = 2 * np.cos(15 * snapshot.x) ** 2 * np.exp(-(snapshot.x**2) / 0.2) / np.sqrt(0.2 * np.pi)
    assert distance(snapshot.rho, fringes) < 1e-3


@pytest.mark.parametrize("hbar", [0, 0.6])
def test_friction_and_diffusion(run, hbar):
    bath = {"friction": 0.3, "diffusion_p": 0.2, "diffusion_x": 0.05}
    result = run(OSCILLATOR, {"hbar": hbar, "environment": bath, "accuracy": 1e-5})
    assert gaussian_error(result.snapshot(), **bath) < 1e-4 and names(result) == []


@pytest.mark.parametrize(
    ("changes", "term"),
    [
        ({"absorber": "x**2/4"}, lambda x, t, psi: -0.3j * x**2 / 4),
        ({"mean_field": {"contact": 0.8}}, lambda x, t, psi: 0.8 * np.abs(psi) ** 2),
        ({"potential": "x**2/2 + x*sin(3*t)"}, lambda x, t, psi: x * np.sin(3 * t)),
    ],
)
def test_further_terms(run, changes, term):
    line = Line(-10, 10, 128, hbar=0.6)
    psi = line.schrodinger(lambda x, t, psi: x**2 / 2 + term(x, t, psi), wave(line.x), 1.5)
    result = run(OSCILLATOR, changes | {"initial": {"wavefunction": "exp(-(x - 1)**2 + 2j*x)"}, "accuracy": 1e-4})
    assert distance(result.snapshot().rho, line.density(psi, result.snapshot().x)) < 1e-4 and names(result) == []


def test_square_pulses_far_shorter_than_a_step_are_not_missed(run):
    result = run(OSCILLATOR, {"potential": "-1000*x*(mod(t, 0.4) < 1e-3)", "accuracy": {"p_mean": 1e-6}})
    assert result.series["p_mean"][-1] == pytest.approx(PACKET["p0"] + 4, rel=1e-6)
    assert result.summary["steps"] < 200 and names(result) == []


STREAMING = {
    "hbar": 0,
    "potential": 0,
    "initial": {"wigner": "(1 + 0.5*cos(x))*exp(-p**2/2)/(2*pi)**1.5"},
    "grid": {"x": [0, "2*pi"], "boundary": "periodic"},
}


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("given", [{}, {"grid.filter": 2}])
def test_endless_filaments_are_filtered_and_do_not_come_back(run, monkeypatch, given):
    """On a ring, rho = (1 + cos(x) exp(−t²/2)/2)/2π, while the state recedes to y = t."""
    monkeypatch.setattr(pilot, "ECONOMY", 0)
    result = run(STREAMING, given | {"time.end": 100, "output.snapshots": [1, 25, 50, 100]})
    grid = load_case(result.directory / "case.yaml").grid
    assert grid.filter and grid.scale * np.sqrt(2 * grid.modes) < 100 and names(result) == []
    for snapshot in result.snapshots():
        exact = (1 + 0.5 * np.cos(snapshot.x) * np.exp(-(snapshot.t**2) / 2)) / (2 * np.pi)
        assert distance(snapshot.rho, exact) < 1e-3


@pytest.mark.slow
def test_a_small_probability_is_right_in_relative_terms(run):
    result = run(TUNNELLING, {"grid": {}, "time": {"end": 15}, "accuracy": {"rho": 1e-2, "T": 2e-3}})
    assert result.series["T"][-1] == pytest.approx(1.1266e-4, rel=2e-3) and names(result) == []


def test_a_standard_column_can_be_asked_for(run):
    line = well_line()
    energy = np.trace(line.hamiltonian(well) @ line.gaussian(**PACKET)).real * line.dx
    result = run(FREE_WELL, {"accuracy": {"rho": 0.1, "energy": 1e-7}})
    assert result.series["energy"][-1] == pytest.approx(energy, rel=1e-7)
    assert result.summary["accuracy"].keys() == {"rho", "energy"} and names(result) == []


def test_observables_that_pass_through_zero_or_stay_there(run):
    observables = {"odd": "x**3", "swing": "x*p"}
    changes = {"initial.gaussian": PACKET | {"x0": 0, "p0": 0}, "time.end": "pi/2", "accuracy": 1e-5}
    result = run(OSCILLATOR, changes | {"output": {"observables": observables}})
    assert result.series["swing"] == pytest.approx(0.14 * np.sin(2 * result.series["t"]), abs=0.14e-5)
    assert names(result) == []


@pytest.mark.parametrize("beyond", ["x > 50", "exp(-(x - 15)**2)"])
def test_an_observable_beyond_the_state_is_not_passed_off_as_known(run, beyond):
    result = run(FREE_WELL, {"output.observables": {"far": beyond}})
    (warning,) = result.summary["warnings"]
    assert "far has no digit that is sure" in warning and result.summary["accuracy"]["far"] == 1
    assert true_error(result) < 1e-3


@pytest.mark.slow
def test_all_units_give_one_answer_at_about_one_cost(run):
    dot = {
        "mass": "0.067 m_e",
        "potential": "0.3*eV*exp(-(x/(2*nm))**2)",
        "initial": {"gaussian": {"x0": "-15 nm", "p0": "0.6*hbar/nm", "sigma_x": "3 nm"}},
        "time": {"end": "25 fs"},
        "output": {"observables": {"T": "x > 0"}},
        "accuracy": 1e-4,
    }
    hbar, mass = constants.hbar / constants.e * 1e15, 0.067 * constants.m_e / constants.e * 1e12
    line = Line(-80, 80, 512, hbar, mass)
    start = np.exp(-((line.x + 15) ** 2) / 36 + 0.6j * line.x)
    psi = line.schrodinger(lambda x, t, psi: 0.3 * np.exp(-(x**2) / 4), start, 25)
    x, weights = np.polynomial.legendre.leggauss(200)
    exact, costs = 30 * weights @ line.density(psi, 30 + 30 * x), []
    for units in ("SI", "atomic", {"length": "nm", "time": "fs", "energy": "eV"}):
        result = run(dot, {"units": units})
        grid = load_case(result.directory / "case.yaml").grid
        costs.append(grid.cells * grid.modes * result.summary["steps"])
        assert result.series["T"][-1] == pytest.approx(exact, rel=1e-4) and names(result) == []
    assert max(costs) < 1.5 * min(costs)
