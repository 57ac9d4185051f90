"""Steady states and their rates, against answers that owe nothing to pvn."""

import warnings

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import pvn
from pvn.numerics.hermite import hermite_functions

pytestmark = pytest.mark.timeout(120)

DOUBLE_WELL, QUARTIC = "(x**2 - 2)**2/4", "x**2/2 + x**4/8"
RING = {"x": [0, "2*pi"], "boundary": "periodic"}


def bath(potential, friction, temperature, hbar=0, **keys):
    environment = {"friction": friction, "temperature": temperature}
    return {"hbar": hbar, "potential": potential, "environment": environment, "ignore_warnings": ["lindblad"], **keys}


def distance(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def boltzmann(snapshot, potential, temperature):
    x = np.linspace(-8, 8, 2001)
    return np.exp(-potential(snapshot.x) / temperature) / (np.exp(-potential(x) / temperature).sum() * (x[1] - x[0]))


@pytest.fixture
def steady(folder):
    return lambda case, name="steady": pvn.steady(case, folder / name, strict=True)


@pytest.mark.slow
@pytest.mark.mpi
def test_boltzmann_s_state(steady):
    observables = {"observables": {"right": "x > 0", "odd": "p"}}
    result = steady(bath(f"{DOUBLE_WELL} + x/5", 2, 0.4, mass=2, accuracy={"rho": 1e-6}, output=observables))
    snapshot, summary = result.snapshot(), result.summary
    error = distance(snapshot.rho, boltzmann(snapshot, lambda x: (x**2 - 2) ** 2 / 4 + x / 5, 0.4))
    assert error < summary["accuracy"]["rho"] <= 1e-6
    assert result.series["kinetic"] == pytest.approx([0.2], rel=1e-6)
    assert len(result.times) == 1 and summary["method"] == "steady" and summary["warnings"] == []


@pytest.mark.mpi
@pytest.mark.parametrize("model", ["nonlocal", "taylor", "classical"])
def test_the_wigner_fokker_planck_oscillator(steady, model):
    environment = {"friction": 1, "diffusion_p": 1, "diffusion_x": 1}
    result = steady({"hbar": 1, "model": model, "potential": "x**2/2", "environment": environment, "accuracy": 1e-4})
    x, p = np.linspace(-4, 4, 9), np.linspace(-3, 3, 7)
    exact = np.exp(-(x[:, None] ** 2) / 5 - np.outer(x, p) / 5 - 3 * p**2 / 10) / (2 * np.pi * np.sqrt(5))
    assert distance(result.snapshot().wigner(x=x, p=p), exact) < 1e-5
    assert (result.summary["rate"], result.summary["frequency"]) == pytest.approx((0.5, np.sqrt(0.75)), rel=1e-4)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("hbar", "temperature", "model", "rate"),
    [
        (0, 0.1, "nonlocal", 2.3572e-5),
        (0.1, 0.15, "classical", 6.362e-4),
        (0.1, 0.15, "nonlocal", 3.048e-4),
        (0.1, 0.15, "taylor", 3.048e-4),
    ],
)
def test_escape_rates_from_fourier_grids(steady, hbar, temperature, model, rate):
    summary = steady(bath(DOUBLE_WELL, 0.5, temperature, hbar, model=model)).summary
    assert summary["rate"] == pytest.approx(rate, rel=3e-4) and summary["accuracy"]["rate"] <= 1e-3


def test_kramers_formula_over_a_barrier_of_20_t(steady):
    """Both wells empty, so the rate is twice (ω₀/2πω_b) (√(γ²/4 + ω_b²) − γ/2) exp(−E/T), with ω₀ = 2 and ω_b² = 2."""
    kramers = 2 * np.sqrt(2) / (2 * np.pi) * (np.sqrt(3) - 1) * np.exp(-20)
    assert steady(bath(DOUBLE_WELL, 2, 0.05)).summary["rate"] == pytest.approx(kramers, rel=0.03)


def test_the_slowest_escape_may_be_from_an_empty_well(steady):
    """When friction is strong, rate = (ω₀ω_b/2πγ) exp(−E/T). The upper well holds only e⁻²¹."""
    bottom, top = sorted(np.roots([1, 0, -2, 0.3]).real)[:0:-1]
    barrier = np.diff(np.polyval([1 / 4, 0, -1, 0.3, 0], [bottom, top]))[0]
    kramers = np.sqrt((3 * bottom**2 - 2) * (2 - 3 * top**2)) / (2 * np.pi * 20) * np.exp(-barrier / 0.04)
    assert steady(bath(f"{DOUBLE_WELL} + 0.3*x", 20, 0.04)).summary["rate"] == pytest.approx(kramers, rel=0.05)


@pytest.mark.mpi
@pytest.mark.parametrize("friction", [0.005, 0.5, 5])
def test_the_damped_oscillator_s_rate(steady, friction):
    slowest = max(np.roots([1, friction, 1]), key=np.real)
    summary = steady(bath("x**2/2", friction, 0.5, 0.3)).summary
    assert (summary["rate"], summary["frequency"]) == pytest.approx((-slowest.real, abs(slowest.imag)), rel=1e-3)


def washboard(force, friction, temperature, waves=12, modes=70):
    """Return ⟨p⟩ and the rate in V = cos x − Fx, by a dense solve in Fourier waves and Brinkman's Hermite functions."""
    n, lower = np.arange(-waves, waves + 1), np.diag(np.sqrt(np.arange(1, modes)), 1)
    slope = (np.eye(len(n), k=1) - np.eye(len(n), k=-1)) / 2j - force * np.eye(len(n))
    speed = np.sqrt(temperature)
    matrix = -speed * np.kron(np.diag(1j * n), lower + lower.T) - np.kron(slope, lower.T) / speed
    matrix -= friction * np.kron(np.eye(len(n)), lower.T @ lower)
    rate = -np.sort(np.linalg.eigvals(matrix).real)[-2] if modes < 30 else None
    trace = np.eye(len(matrix))[waves * modes]
    return speed * np.linalg.solve(matrix + np.outer(trace, trace), trace)[waves * modes + 1].real, rate


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(("force", "friction", "modes"), [(0.5, 1, 22), (2, 0.7, 60)])
def test_the_current_on_a_ring(steady, force, friction, modes):
    momentum, rate = washboard(force, friction, 0.5, 10, modes)
    case = bath(f"cos(x) - {force}*x", friction, 0.5, grid=RING, output={"observables": {"drift": "p"}})
    result = steady(case)
    assert result.summary["current"] == pytest.approx(momentum / (2 * np.pi), rel=1e-4)
    assert result.summary["rate"] == pytest.approx(rate or result.summary["rate"], rel=1e-3)
    assert result.series["drift"] == pytest.approx([momentum], rel=1e-4)
    again = steady(result.directory / "case.yaml", "again")
    assert again.summary["current"] == pytest.approx(result.summary["current"], rel=1e-10)


@pytest.mark.mpi
def test_a_self_consistent_field(steady):
    """With U = g·rho, the density solves V + g·rho + T ln rho = μ. The centre of mass does not feel the field."""

    def density(x, mu):
        return 0.5 / 2 * lambertw(2 / 0.5 * np.exp((mu - x**2 / 2) / 0.5)).real

    result = steady(bath("x**2/2", 1, 0.5, mean_field={"contact": 2}))
    x = np.linspace(-8, 8, 801)
    mu = brentq(lambda mu: density(x, mu).sum() * (x[1] - x[0]) - 1, -5, 5)
    assert distance(result.snapshot().rho, density(result.snapshot().x, mu)) < 2e-5
    assert (result.summary["rate"], result.summary["frequency"]) == pytest.approx((0.5, np.sqrt(0.75)), rel=1e-3)


@pytest.mark.slow
def test_qutip_s_steady_state_of_an_anharmonic_well(steady):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        qutip = pytest.importorskip("qutip")
    hbar, friction, temperature, a = 0.5, 0.2, 0.5, qutip.destroy(22)
    x, p = np.sqrt(hbar / 3) * (a + a.dag()), 1j * np.sqrt(3 * hbar / 4) * (a.dag() - a)
    with_x = qutip.spre(x) - qutip.spost(x)
    damping = 0.5j / hbar * with_x * (qutip.spre(p) + qutip.spost(p)) + temperature / hbar**2 * with_x * with_x
    liouvillian = qutip.liouvillian((p**2 / 2 + x**2 / 2 + x**4 / 8) / hbar) - friction * damping
    result = steady(bath(QUARTIC, friction, temperature, hbar, accuracy=1e-5))
    length = np.sqrt(hbar / 1.5)
    waves = hermite_functions(result.snapshot().x / length, 22)
    rho = np.einsum("mx,mx->x", waves, qutip.steadystate(liouvillian).full().real @ waves) / length
    assert distance(result.snapshot().rho, rho) < 1e-5
    eigenvalues = np.linalg.eigvals(liouvillian.full())
    assert result.summary["rate"] == pytest.approx(-np.sort(eigenvalues[abs(eigenvalues) < 5].real)[-2], rel=1e-5)


def test_units(steady):
    case = {
        "units": {"length": "nm", "time": "fs", "energy": "eV"},
        "mass": "0.067 m_e",
        "potential": "mass*(0.02/fs)**2*x**2/2",
        "environment": {"friction": "2/ps", "temperature": "300 K"},
        "ignore_warnings": ["lindblad"],
    }
    result = steady(case)
    assert result.summary["rate"] == pytest.approx(1e-3, rel=1e-3)
    assert result.series["energy"] == pytest.approx([0.025852], rel=1e-3)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(
    "grid",
    [
        {"x": [-2.6, 2.6], "cells": 36, "modes": 24, "scale": 2.5},
        {"x": [-2.6, 2.6], "cells": 90, "modes": 8, "scale": 2.5},
        {"x": [-1.8, 1.8], "cells": 90, "modes": 24, "scale": 2.5},
        {"x": [-2.6, 0], "cells": 90, "modes": 24, "scale": 2.5},
        {"modes": 9},
    ],
)
def test_a_given_grid_is_kept_and_its_error_is_told(folder, grid):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        result = pvn.steady(bath(DOUBLE_WELL, 0.5, 0.15, grid=grid), folder / "given")
    summary, snapshot = result.summary, result.snapshot()
    error = min(abs(summary["rate"] / 6.3624e-4 - 1), 1)
    assert error <= summary["accuracy"]["rate"] < 10 * error and "[accuracy]" in summary["warnings"][0]
    assert distance(snapshot.rho, boltzmann(snapshot, lambda x: (x**2 - 2) ** 2 / 4, 0.15)) < summary["accuracy"]["rho"]
    assert snapshot.R.shape[1] == grid["modes"]


@pytest.mark.mpi
def test_ranks_with_fewer_cells_than_the_stencil(steady):
    summary = steady(bath("-x/2", 2, 1, grid=RING | {"cells": 7, "modes": 21}, accuracy=0.05)).summary
    assert (summary["current"], summary["rate"]) == pytest.approx((0.25 / (2 * np.pi), 0.5), rel=0.02)


@pytest.mark.mpi
@pytest.mark.parametrize("grid", [{}, {"x": [-5, 5], "cells": 64, "modes": 24, "scale": 1.4}])
def test_a_run_starts_from_the_steady_state_of_another_potential(run, grid):
    """The mean of a damped oscillator falls from 1 as exp(−γt/2) (cos ωt + (γ/2ω) sin ωt)."""
    time = {"end": 1} | ({"step": 0.02, "method": "splitting"} if grid else {})
    case = bath("x**2/2", 0.4, 0.5, 0.2, initial={"steady": {"potential": "(x - 1)**2/2"}}, time=time, grid=grid)
    result, omega = run(case), np.sqrt(0.96)
    mean = np.exp(-0.2) * (np.cos(omega) + 0.2 / omega * np.sin(omega))
    assert result.series["x_mean"][[0, -1]] == pytest.approx([1, mean], abs=3e-4)
    assert result.summary["warnings"] == []


@pytest.mark.slow
def test_the_steady_state_stays_as_it_is(run):
    result = run(bath(QUARTIC, 0.5, 0.5, 0.5, initial="steady", time={"end": 2}, accuracy={"rho": 1e-4, "rate": 1e-3}))
    first, last = result.snapshots()
    assert distance(last.rho, first.rho) < 1e-4 and result.summary["warnings"] == []
