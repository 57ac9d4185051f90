"""`pvn correlate`, against formulas, diagonalisation and QuTiP."""

import json

import numpy as np
import pytest
import scipy

import pvn
from pvn.cli import main
from tests.support.cases import changed
from tests.support.command import pvn_command, write_case

GROUND = {"hbar": 1, "potential": "x**2/2", "initial": {"eigenstate": 0}, "time": {"end": 4}}
FIXED = GROUND | {
    "grid": {"x": [-7, 7], "cells": 72, "modes": 32},
    "time": {"end": 4, "step": 0.1, "method": "splitting"},
}


def values(result):
    found = result.correlation
    return found["t"], found["re"] + 1j * found["im"]


def error(result, exact):
    t, found = values(result)
    return np.abs(found - exact(t)).max() / np.abs(exact(t)).max()


@pytest.mark.mpi
@pytest.mark.timeout(120)
@pytest.mark.parametrize(
    ("a", "b", "factor", "modes"), [("x", "x", 0.5, 32), ("x", "p", 0.5j, 32), ("p", "p", 0.5, 160)]
)
def test_the_ground_state_on_a_fixed_grid(folder, a, b, factor, modes):
    result = pvn.correlate(changed(FIXED, {"grid.modes": modes}), a, b, "out")
    assert error(result, lambda t: factor * np.exp(-1j * t)) < 1e-6
    assert len(result.correlation["t"]) == 41 and result.summary["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize("hbar", [0, 0.5])
def test_the_damped_oscillator(folder, hbar):
    """C follows the mean's equation of motion, from ⟨x²⟩ and ⟨px⟩ = cov(x, p) − iħ/2."""
    drift, noise = np.array([[0, 1], [-1, -0.5]]), 2 * np.diag([0.02, 0.5 * 0.7])
    start = scipy.linalg.solve_continuous_lyapunov(drift, -noise)[0] - [0, 0.5j * hbar]
    bath = {"friction": 0.5, "temperature": 0.7, "diffusion_x": 0.02}
    case = {"hbar": hbar, "potential": "x**2/2", "environment": bath, "initial": "steady", "time": {"end": 40}}
    result = pvn.correlate(case | {"accuracy": 1e-4}, "x", "x", "out")
    found = error(result, lambda t: np.array([(scipy.linalg.expm(drift * time) @ start)[0] for time in t]))
    assert found < result.summary["accuracy"]["correlation"] <= 1e-4
    assert result.summary["warnings"] == [] and list(result.summary["parts"]) == ["real", "imaginary"][: 1 + bool(hbar)]

    spectrum = pvn.spectrum(result, "correlation")
    exact = [2 * np.linalg.solve(-drift - 1j * omega * np.eye(2), start)[0].real for omega in spectrum["omega"]]
    assert np.abs(spectrum["spectrum"] - exact).max() < 2e-3 * max(exact)
    assert scipy.integrate.trapezoid(spectrum["spectrum"], spectrum["omega"]) / (2 * np.pi) == pytest.approx(
        values(result)[1][0].real
    )


@pytest.mark.slow
def test_the_morse_lines_obey_detailed_balance(folder):
    """The lines lie at ω = ω0 − ħa²(n + 1), and S(−ω) = exp(−ħω/T) S(ω)."""
    case = {"hbar": 1, "potential": "12.5*(1 - exp(-0.2*x))**2", "initial": {"thermal": 0.5}, "time": {"end": 300}}
    grid = {"grid": {"x": [-5, 11], "cells": 88, "modes": 64, "scale": 1}, "time.step": 0.5, "time.method": "splitting"}
    spectrum = pvn.spectrum(pvn.correlate(changed(case, grid), "p", "p", "out"), "correlation", window="blackman")
    omega, density = spectrum["omega"], spectrum["spectrum"]
    for line in (0.96, 0.92):
        near = np.abs(omega - line) < 0.02
        assert omega[near][density[near].argmax()] == pytest.approx(line, abs=2e-3)
        assert density[near[::-1]].max() / density[near].max() == pytest.approx(np.exp(-line / 0.5), rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), [("x**2", "cos(x)"), ("x", "sin(p)")])
def test_an_anharmonic_well_against_qutip(folder, a, b):
    qutip = pytest.importorskip("qutip")
    from tests.support.lindblad import liouvillian

    bath = {"friction": 0.3, "temperature": 0.5, "diffusion_x": 0.02}
    case = {"hbar": 0.5, "potential": "x**2/2 + x**3/10 + x**4/8", "environment": bath, "initial": "steady"}
    result = pvn.correlate(case | {"time": {"end": 6}}, a, b, "out")
    x, p, generator = liouvillian(0.5, [0, 0, 1 / 2, 1 / 10, 1 / 8], bath, 28, omega=1.5)
    operators = {"x": x, "x**2": x * x, "cos(x)": x.cosm(), "sin(p)": p.sinm()}
    state, options = qutip.steadystate(generator), {"atol": 1e-10, "rtol": 1e-8}

    def exact(t):
        return qutip.correlation_2op_1t(generator, state, t, [], operators[a], operators[b], options=options)

    assert error(result, exact) < result.summary["accuracy"]["correlation"] <= 1e-3
    assert result.summary["warnings"] == []


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.timeout(240)
@pytest.mark.filterwarnings("ignore:.*stopped:pvn.PvnWarning")
@pytest.mark.parametrize(("case", "stops"), [(FIXED, ["real", "imaginary"]), (GROUND, ["real"])], ids=["fixed", "free"])
def test_stopped_jobs_give_the_unbroken_answer(folder, case, stops):
    """Each job takes one step of a part that is not finished."""
    case = changed(case, {"time.end": 0.2, "ignore_warnings": "aliasing"})
    for part in stops:
        result = pvn.correlate(case, "x", "p", "chain", restart=True, max_wall_time=0)
        assert (result.summary["status"], result.summary["part"], result.correlation) == ("stopped", part, {})
    result = pvn.correlate(case, "x", "p", "chain", restart=True)
    assert np.allclose(values(result), values(pvn.correlate(case, "x", "p", "whole")), rtol=0, atol=1e-12)
    assert not (folder / "chain.1").exists()
    with pytest.raises(pvn.CaseError, match=r"correlation\.a: a restart cannot change it"):
        pvn.correlate(case, "p", "p", "chain", restart=True)


def test_a_part_that_is_zero_needs_no_run(folder):
    result = pvn.correlate(FIXED, "x**2", 2, "out")
    assert list(result.summary["parts"]) == ["real"] and error(result, np.ones_like) < 1e-5


@pytest.mark.slow
def test_a_correlation_that_is_zero_by_symmetry_ends(folder):
    result = pvn.correlate(GROUND, "x**2", "x", "out")
    assert np.abs(values(result)[1]).max() < 1e-9 and result.summary["warnings"] == []


def test_a_grid_that_cannot_hold_the_kick_is_warned_of(folder):
    with pytest.warns(pvn.PvnWarning):
        assert pvn.correlate(FIXED, "cos(x)", "cos(16*x)", "out").summary["warnings"]


@pytest.mark.parametrize(
    ("changes", "a", "b", "message"),
    [
        ({}, "x*p", "x", "correlation.a.*do not commute"),
        ({}, "x", "x + p", "correlation.b.*do not commute"),
        ({}, "x", None, "expected both operators"),
        ({}, "x", "0", "zero"),
        ({}, "x", "sqrt(p)", "correlation.b.*finite real"),
        ({"mean_field.contact": 1}, "x", "x", "nonlinear"),
        ({"mass": [1, 1], "potential": "x1**2 + x2**2"}, "x1", "x1", "two dimensions"),
    ],
)
def test_a_refusal_leaves_earlier_results_alone(run, folder, changes, a, b, message):
    run(FIXED, {"time.end": 0}, "out")
    with pytest.raises(pvn.InputError, match=message):
        pvn.correlate(changed(FIXED, changes), a, b, "out")
    assert [path.name for path in folder.iterdir()] == ["out"] and not (folder / "out" / "real").exists()


@pytest.mark.slow
def test_the_command_with_units_and_its_picture(folder):
    """⟨x(t) x⟩ = (ħ/2mω) exp(−iωt), with ħω = 0.1 eV."""
    case = {
        "units": {"length": "nm", "time": "fs", "energy": "eV"},
        "mass": "1 m_e",
        "potential": "mass*(0.1*eV/hbar)**2*x**2/2",
        "initial": {"eigenstate": 0},
        "time": {"end": "0.2 ps"},
    }
    done = pvn_command("correlate", write_case(case), "--a", "-x", "--b", "-x", "--output", "out", "--strict")
    assert done.returncode == 0, done.stderr
    assert json.loads((folder / "out" / "summary.json").read_text())["window"] == "hann"
    assert error(pvn.load("out"), lambda t: 0.380998 * np.exp(-1j * 0.151927 * t)) < 1e-3
    spectrum = np.genfromtxt("out/spectrum.csv", delimiter=",", names=True)
    assert spectrum["energy"][spectrum["spectrum"].argmax()] == pytest.approx(0.1, abs=2e-3)
    assert main(["plot", "out"]) == 0 and (folder / "out" / "plots" / "correlation.png").exists()
