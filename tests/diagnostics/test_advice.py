"""Warnings as a user meets them: what they say at the end, and what comes of following them."""

import re

import numpy as np
import pytest

import pvn
from pvn.cli import main
from tests.support.advice import following, names
from tests.support.cases import CAT, PACKET, TUNNELLING, WELL, changed, well_exact, well_line
from tests.support.command import write_case
from tests.support.exact import Line, distance

PAPER = {"time.method": "crank-nicolson"}
FAULTS = [
    ("wall", {"grid.x": [-1.6, 5]}),
    ("wall", {"grid.x": [-5, 2]}),
    ("modes", {"grid.modes": 10}),
    ("modes", {"grid.modes": 24, "grid.scale": 3}),
    ("modes", {"grid.modes": 24, "grid.scale": 0.5}),
    ("filter", {"grid.modes": 24, "grid.filter": 1e6}),
    ("filter", {"grid.modes": 10, "grid.filter": 1000}),
    ("cells", {"grid.cells": 16}),
    ("dispersion", PAPER | {"grid.cells": 50, "time.step": 0.01}),
    ("step", PAPER | {"grid.order": 8, "time.step": 0.15}),
    ("step", {"time.step": 1.5}),
]


def error_of(result, length=1.0):
    snapshot = result.snapshot()
    x = snapshot.x / length
    return distance(snapshot.rho * length, well_line().moments(well_exact(), x)[0])


def in_other_units(case, length=1e-9, time=1e-15, mass=1e-30, offset=3e4):
    """Return the same problem in units like SI's, with a constant added to V."""
    energy, momentum, grid = mass * (length / time) ** 2, mass * length / time, case["grid"]
    sizes = {"x0": length, "sigma_x": length, "p0": momentum, "sigma_p": momentum}
    changes = {
        "hbar": case["hbar"] * energy * time,
        "mass": case["mass"] * mass,
        "potential": f"{energy}*({offset} + {case['potential'].replace('x', f'(x/{length})')})",
        "initial.gaussian": {key: value * sizes[key] for key, value in PACKET.items()},
        "grid.x": [end * length for end in grid["x"]],
        "grid.scale": grid["scale"] / momentum,
        "grid.filter": grid.get("filter", 0) / time,
        "time.end": case["time"]["end"] * time,
        "time.step": case["time"]["step"] * time,
    }
    return changed(case, changes)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fault"), FAULTS)
def test_one_fault_gives_one_warning_whose_advice_helps_in_any_units(run, name, fault):
    case = changed(WELL, fault)
    converted = in_other_units(case)
    plain, other = run(case), run(converted)
    assert names(plain) == names(other) == [name]
    estimate = plain.summary["estimated_error"]["rho"]
    assert other.summary["estimated_error"]["rho"] == pytest.approx(estimate, rel=1e-3)
    if name != "wall":  # there the error is what lies outside
        assert 0.1 < estimate / error_of(plain) < 10
    assert error_of(run(following(case, plain))) < error_of(plain) / 3
    assert error_of(run(following(converted, other)), 1e-9) < error_of(plain) / 3


def test_two_faults_give_two_warnings(run):
    assert sorted(names(run(WELL, PAPER | {"grid.cells": 40, "time.step": 0.3}))) == ["dispersion", "step"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"time.step": 0.3, "time.end": 60},
        {"time.step": 0.75, "time.end": 1.5},
        {"time.step": 0.2, "time.end": 6, "environment": {"diffusion_p": 0.05}},
        PAPER | {"grid.order": 8, "time.step": 0.02, "time.end": 6},
    ],
)
def test_the_step_s_error_is_estimated_in_short_and_in_long_runs(run, changes):
    case = changed(WELL, changes | {"grid": {"x": [-6.5, 7], "cells": 96, "modes": 80, "scale": 1.3}})
    case = changed(case, {key: value for key, value in changes.items() if key.startswith("grid.")})
    result, finer = run(case), run(case, {"time.step": case["time"]["step"] / 3})
    error = distance(result.snapshot().rho, finer.snapshot().rho)
    assert 0.3 < result.summary["estimated_error"]["rho"] / error < 10


@pytest.mark.slow
def test_a_step_that_errs_only_while_the_packet_passes_a_barrier_is_seen(run):
    scattering = {
        "hbar": 1,
        "potential": "3*exp(-2*x**2)",
        "initial": {"gaussian": {"x0": -18, "p0": 4, "sigma_x": 2, "sigma_p": 0.25}},
        "grid": {"x": [-29, 29], "cells": 260, "modes": 200, "scale": 3},
        "time": {"end": 8, "step": 0.4, "method": "splitting"},
        "absorber": 0,  # so that no drift of the energy gives it away
    }
    result, line = run(scattering), Line(-40, 40, 400, 1)
    exact = line.evolution(lambda x: 3 * np.exp(-2 * x**2), line.gaussian(-18, 4, 2, 0.25))(8)
    snapshot = result.snapshot()
    error = distance(snapshot.rho, line.moments(exact, snapshot.x)[0])
    assert error > 1e-3 and names(result) == ["step"] and result.summary["health"]["step_noise"] > error / 3
    silent = run(scattering, {"time.step": 0.2})
    error = distance(silent.snapshot().rho, line.moments(exact, snapshot.x)[0])
    assert names(silent) == [] and silent.summary["estimated_error"]["rho"] > error / 10


ABSORBED = {
    "hbar": 1,
    "potential": 0,
    "absorber": "where(x > 12, 20*(x - 12)**2/64, 0)",
    "initial": {"wavefunction": "exp(-(x + 5)**2/2 + 2j*x)"},
    "grid": {"x": [-10, 20], "cells": 96, "modes": 96},
    "time": {"end": 10, "step": 0.2, "method": "splitting"},
}


def test_the_closing_lines_give_the_final_size_and_one_estimate(folder, capsys):
    """When the tail is first seen, rho is wrong by 1e-3. At the end it is wrong by 21%."""
    assert main([write_case(ABSORBED)]) == 0
    out, err = capsys.readouterr()
    first, last = (float(re.search(r"off by ([\d.e-]+\d)", text)[1]) for text in (err, out))
    assert first < 0.005 and 0.04 < last < 1
    assert float(re.search(r"estimated error of rho: (\S+)", out)[1]) == pytest.approx(last, rel=0.3)
    assert main(["case.yaml", "--quiet"]) == 0
    assert f"off by {last}" in capsys.readouterr().err
    assert main([write_case(WELL)]) == 0
    assert float(re.search(r"estimated error of rho: (\S+)", capsys.readouterr().out)[1]) < 1e-4


def test_what_an_absorber_leaves_is_judged_by_its_own_size(run):
    changes = {
        "absorber": "3*(2 + tanh(x - 7) - tanh(x + 9))",
        "initial.wavefunction": "exp(-(x + 1)**2/4 + 2.4j*x)",
        "grid": {"x": [-13, 13], "cells": 70, "modes": 32, "scale": 1.2},
        "time.end": 8,
    }
    result, line = run(ABSORBED, changes), Line(-25, 25, 256, 1)
    loss = -1.5j * (2 + np.tanh(line.x - 7) - np.tanh(line.x + 9))
    psi = line.schrodinger(lambda *_: loss, np.exp(-((line.x + 1) ** 2) / 4 + 2.4j * line.x), 8)
    error = distance(result.snapshot().rho, line.density(psi, result.snapshot().x))
    assert result.series["trace"][-1] < 0.005 and error > 0.01
    assert names(result) == ["modes"] and 0.1 < result.summary["estimated_error"]["rho"] / error < 10


@pytest.mark.slow
def test_colliding_solitons_that_are_right_are_silent(run):
    solitons = {
        "hbar": 1,
        "potential": 0,
        "mean_field": {"contact": -4},
        "initial": {"wavefunction": "sech(x + 6)*exp(1j*x) + sech(x - 6)*exp(-1j*x)"},
        "grid": {"x": [-16, 16], "cells": 256, "modes": 192, "scale": 2},
        "time": {"end": 12, "step": 0.1, "method": "splitting"},
    }
    result, line = run(solitons), Line(-24, 24, 300, 1)
    start = np.exp(1j * line.x) / np.cosh(line.x + 6) + np.exp(-1j * line.x) / np.cosh(line.x - 6)
    psi = line.schrodinger(lambda x, t, psi: -4 * np.abs(psi) ** 2, start, 12)
    assert distance(result.snapshot().rho, line.density(psi, result.snapshot().x)) < 2e-4 and names(result) == []


def test_the_taylor_model_is_judged_on_a_mean_field_too(run):
    case = changed(
        WELL, {"potential": "x**2/2", "mean_field": {"kernel": "3/sqrt(x**2 + 1)"}, "model": "taylor", "time.end": 6}
    )
    result = run(case)
    exact = run(following(case, result))
    assert names(result) == ["taylor"] and names(exact) == []
    assert distance(result.snapshot().rho, exact.snapshot().rho) > 1e-3


def test_a_constant_in_the_potential_changes_nothing(run):
    bond = {
        "hbar": 1,
        "mass": 1800,
        "potential": "offset + 0.15*(1 - exp(-1.1*(x - 2.7)))**2",
        "initial": {"gaussian": {"x0": 2.9, "sigma_x": 0.14, "sigma_p": "1/0.28"}},
        "grid": {"x": [1.8, 4.4], "cells": 80, "modes": 65, "scale": 0.22},
        "time": {"end": 2000, "step": 10, "method": "splitting"},
    }
    plain, offset = (run(bond, {"constants": {"offset": offset}}) for offset in (0, -2574))
    assert offset.series["x_mean"][-1] == pytest.approx(2.7327566, abs=2e-5) and names(offset) == []
    assert offset.summary["health"]["energy"] == pytest.approx(plain.summary["health"]["energy"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1000])
def test_the_filter_that_is_advised_cures_the_false_echo_in_any_unit_of_time(run, unit):
    changes = {
        "hbar": 0.01 * unit,
        "mass": unit**2,
        "initial.gaussian.sigma_p": unit,
        "grid": {"x": [-4, 4], "cells": 192, "modes": 127, "scale": 1.7 / unit},
        "time": {"end": 70 * unit, "step": 0.25 * unit, "method": "splitting"},
        "output": {"series_every": 40},
        "accuracy": None,
    }
    echoing = run("revival-accurate", changes)
    rate = float(re.search(r"grid.filter=(\S+)", *echoing.summary["warnings"])[1])
    filtered = run("revival-accurate", changes | {"grid.filter": rate})
    assert abs(echoing.series["kinetic"][-1] - 0.404260887) > 1e-2
    assert np.abs(filtered.series["kinetic"][[1, 5, 7]] - [0.406285421, 0.404248162, 0.404260887]).max() < 1e-4


def test_no_filter_is_advised_where_coherence_returns(run):
    (text,) = run(WELL, {"grid.modes": 16, "grid.scale": 0.8, "time.end": 6}).summary["warnings"]
    assert "grid.modes" in text and "filter" not in text


@pytest.mark.parametrize("initial", [{"eigenstate": 0}, {"thermal": 3}, {"wavefunction": "sin(pi*x)"}])
def test_a_user_who_means_hard_walls_is_sent_to_a_recipe(run, initial):
    box = {
        "hbar": 1,
        "potential": 0,
        "initial": initial,
        "grid": {"x": [0, 1], "cells": 50, "modes": 64, "scale": 0.2},
        "time": {"end": 0.02, "step": 0.002, "method": "splitting"},
    }
    (text,) = run(box).summary["warnings"]
    assert "`boundary: zero` is not a hard wall" in text and "--set" not in text
    assert "`pvn example hard-walls`" in text


@pytest.mark.slow
def test_the_recipe_for_hard_walls(run):
    result = run("hard-walls", {"time.end": 0.05})
    snapshot = result.snapshot()
    assert result.series["energy"] == pytest.approx(np.pi**2 / 2, rel=1.2e-3) and names(result) == []
    assert distance(snapshot.rho, 2 * np.sin(np.pi * np.clip(snapshot.x, 0, 1)) ** 2) < 5e-3


BATH = changed(WELL, {"environment": {"friction": 0.5, "temperature": 0.6}, "time.step": 0.02, "time.end": 0.2})


@pytest.mark.mpi
def test_a_warning_is_ignored_by_its_name(run):
    assert names(run(BATH)) == ["lindblad"]
    summary = run(BATH, {"ignore_warnings": ["lindblad"]}, strict=True).summary
    assert summary["warnings"] == [] and "Lindblad" in summary["ignored_warnings"][0]
    with pytest.raises(pvn.RunError, match=r"\[modes\]"):
        run(BATH, {"ignore_warnings": "lindblad", "grid.modes": 6}, strict=True)
    with pytest.raises(pvn.CaseError, match="did you mean 'lindblad'"):
        run(BATH, {"ignore_warnings": ["linblad"]})


def test_an_ignored_warning_still_counts_in_the_estimate_and_a_restart_may_ignore_it(run):
    case = changed(WELL, {"grid.modes": 10})
    run(case, output="out", callback=lambda step: step.step == 8)
    result = run(case, {"ignore_warnings": ["modes"]}, "out", restart=True, strict=True)
    assert result.summary["estimated_error"]["rho"] == pytest.approx(run(case).summary["estimated_error"]["rho"])


@pytest.mark.parametrize("case", [BATH, changed(WELL, {"initial.gaussian.sigma_p": 0.45, "time.end": 0})])
def test_advice_on_the_physics_ends_its_warning(run, case):
    assert names(run(following(case, run(case)))) == []


@pytest.mark.mpi
def test_an_observable_that_is_no_larger_than_its_error_says_so(run):
    observables = {"far": "x > 5.2", "beyond": "x > 50", "right": "x > 0"}
    result = run(WELL, {"grid.modes": 36, "output.observables": observables})
    (text,) = result.summary["warnings"]
    assert re.match(r"far = \S+ is no larger than its error.* beyond = 0 is", text) and "right" not in text
    x, weights = np.polynomial.legendre.leggauss(100)
    exact = well_line().moments(well_exact(), 4 + 4 * x)[0] @ weights * 4
    found = result.summary["estimated_error"]["observables"]["right"]
    assert abs(found["value"] - exact) < 3 * found["error"] < 1e-3


def test_an_observable_that_is_zero_by_symmetry_or_in_passing_is_no_fault(run):
    changes = {"potential": "x**2/2", "mass": 1, "time.end": "pi/2", "output.observables": {"mean": "x"}}
    for x0 in (0, 0.7):
        result = run(WELL, changes | {"initial.gaussian": PACKET | {"x0": x0, "p0": 0}})
        assert abs(result.series["mean"][-1]) < 1e-6 and names(result) == []


@pytest.mark.slow
def test_a_tunnelling_probability_that_is_off_by_a_third_says_so_while_rho_is_right(run):
    rough = run(TUNNELLING)
    found = rough.summary["estimated_error"]["observables"]["T"]
    assert names(rough) == ["observable"] and 0.3 < found["error"] / (found["value"] - 1.1266e-4) < 3
    finer = run(TUNNELLING, {"grid": {"x": [-45, 69], "cells": 320, "modes": 220, "scale": 6.2}, "time.step": 0.3})
    assert names(finer) == [] and finer.series["T"][-1] == pytest.approx(1.1266e-4, rel=2e-3)


@pytest.mark.parametrize(
    ("force", "impulse"),
    [
        ("4*(1.03 < t < 1.1)", 0.28),
        ("4*(heaviside(t - 1.03) - heaviside(t - 1.1))", 0.28),
        ("exp(-(30*(t - 1))**2)", 0.05908),
    ],
)
def test_advice_on_a_switch_or_a_pulse_gets_its_impulse_right(run, force, impulse):
    case = changed(
        WELL, {"potential": f"-x*{force}", "time.step": 0.25, "grid": {"x": [-8, 8], "cells": 80, "modes": 56}}
    )
    result = run(case)
    mended = run(following(case, result))
    assert names(result) == ["pulse"] and names(mended) == []
    assert mended.series["p_mean"][-1] - PACKET["p0"] == pytest.approx(impulse, abs=2e-5)


@pytest.mark.parametrize(("potential", "turn"), [("0", 1), ("-3*x", -1)])
def test_the_advised_scale_turns_toward_y_for_a_spreading_packet_and_toward_p_for_a_falling_one(run, potential, turn):
    changes = {
        "potential": potential,
        "mass": 1.3 if turn > 0 else 20,
        "grid": {"x": [-12, 12], "cells": 80, "modes": 32},
    }
    case = changed(WELL, changes | {"time.end": 3 if turn > 0 else 2})
    result = run(case)
    advised = following(case, result)
    assert names(result) == ["modes"] and np.sign(advised["grid"]["scale"] - 1) == turn
    exact = run(case, {"grid.modes": 200}).snapshot().rho_e
    assert distance(run(advised).snapshot().rho_e, exact) < distance(result.snapshot().rho_e, exact) / 10


def test_cells_that_become_too_few_are_not_taken_for_a_long_step(run):
    changes = {"grid": {"x": [-3.2, 3.2], "cells": 26, "modes": 48, "scale": 1.5}, "time.step": 0.2, "time.end": 30}
    changes |= {"time.method": "splitting", "accuracy": None}
    assert names(run("revival-accurate", changes | {"output": {}})) == ["cells"]


@pytest.mark.slow
def test_under_diffusion_the_step_s_error_adds_up_and_under_friction_it_fades(run):
    def overestimate(changes):
        case = changed(WELL, changes)
        result, finer = run(case), run(case, {"time.step": case["time"]["step"] / 4})
        return result.summary["estimated_error"]["rho"] / distance(result.snapshot().rho, finer.snapshot().rho)

    free = {"potential": 0, "grid": {"x": [-14, 13], "cells": 90, "modes": 90, "scale": 1.3}, "time.end": 2.4}
    assert 0.3 < overestimate(free | {"environment": {"diffusion_p": 0.3}, "time.step": 0.04}) < 5
    bath = {"environment": {"friction": 1, "temperature": 0.6}, "grid.cells": 48, "grid.modes": 32}
    assert 0.3 < overestimate(bath | {"time.end": 100, "time.step": 0.2}) < 5
    settled, later = (run(WELL, bath | {"time.end": end, "time.step": 0.2}).summary["health"] for end in (20, 400))
    assert later["step"] < 1.5 * settled["step"]


def test_a_wall_keeps_its_size_when_a_graver_fault_comes_later(run):
    result = run(CAT, {"grid.x": [-3.6, 3.6], "grid.cells": 80, "grid.modes": 256, "grid.scale": 2.4})
    assert names(result) == ["wall", "cells"]
    assert float(re.search(r"off by ([^;,]+)", result.summary["warnings"][0])[1]) > 1e-3
