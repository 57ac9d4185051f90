import numpy as np
import pytest
from scipy.optimize import brentq, curve_fit
from scipy.special import erf, erfcx, wofz

import pvn
from tests.support.cases import WELL, orders, well, well_line
from tests.support.exact import distance

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize(
    ("changes", "frequency", "rate"),
    [
        ({}, 1.415662, 0.153359),
        ({"hbar": 1}, 1.422488, 0.158528),
        ({"hbar": 1, "model": "classical"}, 1.415662, 0.153359),
        ({"hbar": 1e-9}, 1.415662, 0.153359),
    ],
)
@pytest.mark.slow
def test_landau_damping(run, changes, frequency, rate):
    grid = {"grid.cells": 16, "grid.modes": 129, "grid.scale": 1.5, "time.step": 0.1, "time.method": "splitting"}
    result = run("landau", changes | grid | {"accuracy": None, "output.observables": {"wave": "cos(k*x)"}})
    t, wave = (result.series[name][100:] for name in ("t", "wave"))
    fit, _ = curve_fit(
        lambda t, size, omega, gamma, phase: size * np.exp(-gamma * t) * np.cos(omega * t - phase),
        t,
        wave,
        [0.005, 1.4, 0.15, 0.5],
    )
    assert fit[1:3] == pytest.approx([frequency, rate], abs=5e-5)
    assert np.ptp(result.series["energy"]) < 1e-3 * result.series["field_energy"][0]
    assert result.summary["warnings"] == []


@pytest.mark.slow
def test_the_two_stream_growth_rate(run):
    def dielectric(gamma):
        z = (1j * gamma / 0.2 - 2.4) / np.sqrt(2)
        return 1 + (1 + z * 1j * np.sqrt(np.pi) * wofz(z)).real / 0.2**2

    result = run("two-stream")
    t, energy = result.series["t"], result.series["field_energy"]
    linear = (t > 25) & (t < 35)
    assert np.polyfit(t[linear], np.log(energy[linear]), 1)[0] / 2 == pytest.approx(
        brentq(dielectric, 0.05, 1), rel=1e-2
    )
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("kind", ["contact", "kernel", "absorbed"])
def test_fourth_order_against_a_nonlinear_schrodinger_solve(run, kind):
    line = well_line()
    coupling = (
        2 / np.sqrt(np.subtract.outer(line.x, line.x) ** 2 + 1) * line.dx
        if kind == "kernel"
        else 0.7 * np.eye(len(line.x))
    )
    loss = (kind == "absorbed") * np.exp(-(line.x**2))
    psi = line.schrodinger(
        lambda x, t, psi: well(x) + x * t - 0.3j * loss + coupling @ np.abs(psi) ** 2,
        np.exp(-((line.x - 0.7) ** 2) / 2),
        0.8,
    )
    changes = {
        "potential": WELL["potential"] + " + x*t",
        "initial": {"wavefunction": "exp(-(x - 0.7)**2/2)"},
        "time.end": 0.8,
        "grid.modes": 121,
    }
    changes |= {
        "mean_field": {"kernel": "2/sqrt(x**2 + 1)"} if kind == "kernel" else {"contact": 0.7},
        "grid.cells": 100,
        "grid.scale": 1.6,
    }
    changes |= {"absorber": "exp(-x**2)"} if kind == "absorbed" else {}
    snapshots = [run(WELL, changes | {"time.step": 0.4 / 2**i}).snapshot() for i in range(3)]
    assert (orders([distance(snapshot.rho, line.density(psi, snapshot.x)) for snapshot in snapshots]) > 3.6).all()


@pytest.mark.parametrize(
    ("field", "energy"),
    [
        ({"poisson": 3}, -3 * 0.6 / (2 * np.sqrt(np.pi))),
        ({"kernel": "exp(-abs(x))"}, erfcx(0.6) / 2),
        ({"contact": 2}, 1 / (1.2 * np.sqrt(np.pi))),
    ],
)
@pytest.mark.parametrize("model", ["nonlocal", "taylor"])
def test_the_field_energy_is_counted_once_and_the_total_kept(run, field, energy, model):
    series = run(WELL, {"mean_field": field, "model": model, "time.end": 0.5}).series
    assert series["field_energy"][0] == pytest.approx(energy, abs=2e-6)
    assert series["energy"] == pytest.approx(series["kinetic"] + series["potential"] + series["field_energy"])
    assert np.ptp(series["energy"]) < 1e-3 * np.ptp(series["field_energy"])


def test_poisson_on_the_open_line_pushes_by_the_charge_enclosed(run):
    result = run(
        WELL, {"mean_field": {"poisson": 3}, "potential": 0, "time.end": 1e-4, "initial.gaussian.p0": 0, "hbar": 0.9}
    )
    before, after = result.snapshots()
    pressure = before.rho * (before.x - 0.7) / 0.6**2 * 0.8**2 / 1.3
    force = 1.5 * erf((before.x - 0.7) / (0.6 * np.sqrt(2)))
    assert distance(1.3 * after.rho_u / 1e-4, before.rho * force + pressure) < 1e-6


@pytest.mark.slow
def test_a_soliton_keeps_its_shape(run):
    result = run("soliton")
    assert distance(result.snapshot().rho, 0.5 / np.cosh(result.snapshot().x - 2) ** 2) < 1e-4
    assert result.summary["warnings"] == []


def test_a_hartree_cloud_sloshes_at_the_trap_frequency(run):
    result = run("hartree")
    assert np.abs(result.series["x_mean"] - np.cos(result.series["t"])).max() < 1e-6
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(("kernel", "cause"), [("1/abs(x)", "soften"), ("exp(-(x - 1)**2)", "even")])
def test_kernel_refusals(run, kernel, cause):
    with pytest.raises(pvn.CaseError, match=f"mean_field.kernel: .*{cause}"):
        run(WELL, {"mean_field": {"kernel": kernel}})
