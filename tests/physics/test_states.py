import numpy as np
import pytest

import pvn
from tests.support.cases import METHODS, WELL, changed, well
from tests.support.exact import Line, distance, moment_errors

pytestmark = pytest.mark.mpi
STILL = changed(WELL, {"time.end": 0, "grid.modes": 90})
OSCILLATOR = changed(
    STILL, {"hbar": 1, "mass": 1, "potential": "x**2/2", "grid": {"x": [-9, 9], "cells": 121, "modes": 121}}
)


@pytest.mark.parametrize("method", METHODS)
def test_five_ways_to_write_one_pure_state(run, on_root, folder, method):
    x = np.linspace(-7, 8, 400)
    psi = 5 * np.exp(-((x - 0.7) ** 2) - 0.4j * x / 0.6)
    on_root(lambda: np.savetxt(folder / "psi.txt", np.c_[x, psi.real, psi.imag]))
    gaussian, *others = (
        run(STILL, {"initial": initial, "time.method": method}).snapshot().R
        for initial in (
            {"gaussian": {"x0": 0.7, "p0": -0.4, "sigma_x": 0.5, "sigma_p": 0.6}},
            {"wavefunction": "3j*exp(-(x - 0.7)**2 - 0.4j*x/hbar)"},
            {"wavefunction": {"file": "psi.txt"}},
            {"wigner": "exp(-2*(x - 0.7)**2 - (p + 0.4)**2/0.72)/(0.6*pi)"},
            {"weyl": lambda x, y: np.exp(-2 * (x - 0.7) ** 2 - 0.18 * y**2 - 0.4j * y) * np.sqrt(2 / np.pi)},
        )
    )
    assert max(distance(other, gaussian) for other in others) < 2e-8


@pytest.mark.parametrize(("n", "energy"), [(0, 0.803770651234), (1, 2.737892268008)])
def test_levels_of_the_quartic_oscillator(run, n, energy):
    series = run(
        OSCILLATOR, {"potential": "x**2/2 + x**4", "initial": {"eigenstate": n}, "grid.x": [-4, 4], "grid.scale": 0.8}
    ).series
    assert [series["energy"][0], series["trace"][0], series["purity"][0]] == pytest.approx([energy, 1, 1], abs=1e-9)


def test_the_first_excited_state_is_negative_at_the_origin(run):
    snapshot = run(OSCILLATOR, {"initial": {"eigenstate": 1}}).snapshot()
    assert snapshot.wigner(0)[60, 0] == pytest.approx(-1 / np.pi, abs=1e-10)
    assert snapshot.negativity() == pytest.approx(4 / np.sqrt(np.e) - 2, abs=1e-4)


def test_a_high_level_at_small_hbar_and_a_quench(run):
    grid = {"x": [-1.4, 1.4], "cells": 200, "modes": 200, "scale": 14}
    series = run(
        OSCILLATOR,
        {"hbar": 0.01, "initial": {"eigenstate": {"n": 30, "potential": "x**2/2"}}, "potential": "x**2", "grid": grid},
    ).series
    assert [series["kinetic"][0], series["potential"][0]] == pytest.approx([0.305 / 2, 0.305], abs=1e-8)


@pytest.mark.parametrize("n", [0, 1])
def test_a_deep_double_well_keeps_its_parity(run, n):
    grid = {"x": [-1.8, 2.2], "cells": 200, "modes": 900, "scale": 3}
    snapshot = run(
        OSCILLATOR, {"hbar": 0.03, "potential": "(x**2 - 1)**2", "initial": {"eigenstate": n}, "grid": grid}
    ).snapshot()
    assert snapshot.density_matrix([1.0], [1.0, -1.0])[0] / snapshot.density_matrix([1.0])[0, 0] == pytest.approx(
        [1, (-1) ** n], abs=1e-3
    )


@pytest.mark.parametrize(
    ("hbar", "temperature"), [(1, 1), (1, 0.3), (1, 1e-4), (0.2, 0.7), (0.01, 1), (1e-4, 1), (1e-9, 1), (0, 1)]
)
@pytest.mark.slow
def test_a_thermal_oscillator(run, hbar, temperature):
    series = run(OSCILLATOR, {"hbar": hbar, "initial": {"thermal": temperature}}).series
    energy = hbar / 2 / np.tanh(hbar / (2 * temperature)) if hbar else temperature
    assert [series["trace"][0], series["kinetic"][0], series["potential"][0]] == pytest.approx(
        [1, energy / 2, energy / 2], abs=1e-8
    )


@pytest.mark.parametrize("hbar", [0.6, 0.1])
def test_a_thermal_state_against_diagonalisation(run, hbar):
    snapshot = run(
        STILL, {"hbar": hbar, "potential": 0, "initial": {"thermal": {"temperature": 0.5, "potential": well}}}
    ).snapshot()
    line = Line(-7, 7, 320, hbar, WELL["mass"])
    energies, states = line.levels(well)
    weights = np.exp(-energies / 0.5)
    assert moment_errors(snapshot, line.moments((states * weights / weights.sum()) @ states.T, snapshot.x)).max() < 1e-8


@pytest.mark.slow
def test_a_thermal_state_stays_put(run):
    result = run("thermal")
    assert distance(result.snapshot().R, result.snapshot(0).R) < 1e-5
    assert result.summary["warnings"] == []


def test_a_mixture(run):
    parts = [{"weight": 3, "eigenstate": 0}, {"weight": 1, "mixture": [{"weight": 5, "eigenstate": 2}]}]
    series = run(OSCILLATOR, {"initial": {"mixture": parts}}).series
    assert [series["trace"][0], series["energy"][0], series["purity"][0]] == pytest.approx([1, 1, 10 / 16], abs=1e-9)


@pytest.mark.parametrize("source", METHODS)
@pytest.mark.parametrize("target", METHODS)
def test_a_snapshot_moves_to_another_grid(run, source, target):
    stored = {"initial": {"snapshot": run(STILL, {"time.method": source, "grid.cells": 140}).snapshot().path}}
    other = {"time.method": target, "grid": {"x": [-4, 7], "cells": 97, "modes": 71, "scale": 1.1}}
    assert distance(run(STILL, other | stored).snapshot().R, run(STILL, other).snapshot().R) < 1e-7


def test_a_run_goes_on_from_a_snapshot(run):
    half = run(WELL, {"time.end": 0.7, "time.method": "crank-nicolson"})
    rest = run(WELL, {"time.end": 0.8, "time.method": "crank-nicolson", "initial": {"snapshot": half.snapshot().path}})
    assert distance(rest.snapshot().R, run(WELL, {"time.method": "crank-nicolson"}).snapshot().R) < 1e-9
    with pytest.raises(pvn.CaseError, match="lies in the output folder"):
        run(WELL, {"initial": {"snapshot": half.snapshot().path}}, half.directory)


def test_the_oh_stretch_against_diagonalisation_and_at_its_revival(run):
    result, line = run("oh-stretch"), Line(0.6, 5, 256, 1, 1728.539)

    def morse(shift):
        return lambda x: 0.1994 * (1 - np.exp(-1.189 * (x - 1.821 - shift))) ** 2

    ground = line.levels(morse(0.25))[1][:, 0]
    last, evolution = result.snapshot(), line.evolution(morse(0), np.outer(ground, ground))
    assert last.t == pytest.approx(7682.37, abs=0.01)
    assert distance(last.rho, line.moments(evolution(last.t), last.x)[0]) < 1e-4
    x, t = result.series["x_mean"], result.series["t"]
    assert np.ptp(x[t > 7300]) > 0.9 * np.ptp(x[t < 400]) > 4 * np.ptp(x[abs(t - 3840) < 200])
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"initial": {"wavefunction": "0*x"}}, "cannot be normalised"),
        ({"initial": {"wavefunction": "sqrt(x)"}}, "finite"),
        ({"initial": {"wavefunction": "exp(-x**2)"}, "hbar": 0}, "needs hbar > 0"),
        ({"initial": {"weyl": "exp(-x**2 - (y - 1)**2)"}}, "conjugate"),
        ({"initial": {"wigner": "1j*exp(-x**2 - p**2)"}}, "real"),
        ({"initial": {"wigner": "sqrt(x + 5)*exp(-p**2)"}}, "finite"),
        ({"initial": {"eigenstate": 10**7}}, "over the limit"),
        ({"initial": {"eigenstate": 0}, "potential": 0, "grid.boundary": "periodic"}, "never decays"),
        (
            {"initial": {"eigenstate": 1}, "potential": "10*min((x - 3)**2, x**2, (x + 3)**2)", "hbar": 0.2},
            "degenerate",
        ),
        ({"initial": {"snapshot": "nowhere.h5"}}, "expected a snapshot file"),
        ({"initial.gaussian.x0": 500}, "zero on this grid"),
    ],
)
def test_refusals(run, changes, cause):
    with pytest.raises(pvn.CaseError, match=f"^initial.*{cause}"):
        run(STILL, changes)
