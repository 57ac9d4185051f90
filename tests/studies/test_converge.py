import re
from pathlib import Path

import numpy as np
import pytest

import pvn
from pvn.automatic.budget import work as cost
from pvn.case import load_case
from pvn.case.parser import parse_expression
from pvn.cli import main
from tests.support.advice import names
from tests.support.cases import CAT, PACKET, SI_OSCILLATOR, WELL, changed
from tests.support.command import pvn_command, the_error, write_case
from tests.support.exact import Line, distance

pytestmark = pytest.mark.usefixtures("folder")
ROUGH = changed(
    WELL, {"grid": {"x": [-2, 3], "cells": 16, "modes": 10}, "time.end": 3, "time.step": 1, "output.snapshots": [1, 3]}
)


def true_error(potential):
    function, line = parse_expression(potential, ("x",), {}), Line(-20, 20, 400, WELL["hbar"], WELL["mass"])
    rho = line.evolution(lambda x: function(x=x), line.gaussian(**PACKET))
    result = pvn.run("tuned.yaml")
    assert result.directory.name == "case" and result.summary["warnings"] == []
    return max(distance(snapshot.rho, line.moments(rho(snapshot.t), snapshot.x)[0]) for snapshot in result.snapshots())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("potential", "tolerance", "changes"),
    [
        (WELL["potential"], 1e-7, {}),
        ("x**2/2 + x**4/8", 1e-5, {"grid.scale": 0.4}),
        ("3*exp(-x**2)", 1e-4, {}),
        ("(x**2 - 2)**2/4", 1e-4, {"grid.boundary": "periodic", "grid.x": [-4, 4]}),
        ("x**2/2", 3e-4, {"time.method": "crank-nicolson", "grid.order": 6, "time.step": 0.1}),
    ],
)
def test_the_tuned_case_meets_the_tolerance_and_the_estimate_is_honest(capsys, potential, tolerance, changes):
    write_case(ROUGH, changes | {"potential": potential})
    assert main(["converge", "case.yaml", "--tolerance", str(tolerance), "--write", "tuned.yaml"]) == 0
    estimate = float(re.findall(r"estimated error (\S+),", capsys.readouterr().out)[-1])
    error = true_error(potential)
    assert error < tolerance and estimate / 5 < error < 1.2 * estimate


@pytest.mark.slow
def test_it_names_the_limit_with_its_order_and_cheapens_a_lavish_case_on_two_ranks():
    write_case(WELL, {"time.step": 0.25, "grid.cells": 160, "grid.modes": 120})
    Path("tuned.yaml").write_text("earlier")
    done = pvn_command("converge", "case.yaml", "--tolerance", 1e-4, "--write", "tuned.yaml", ranks=2)
    assert done.stdout.count("time.step limits the accuracy") == 1, done.stderr
    assert float(re.search(r"time\.step +\S+ +(\S+)", done.stdout)[1]) == pytest.approx(4, abs=0.8)
    assert cost(load_case("tuned.yaml")) < cost(load_case("case.yaml")) / 10
    assert true_error(WELL["potential"]) < 1e-4 and Path("tuned.yaml.1").read_text() == "earlier"


@pytest.mark.slow
def test_it_says_when_it_cannot_get_there():
    done = pvn_command(
        "converge",
        write_case(ROUGH, {"time.end": 1e6}),
        "--tolerance",
        1e-7,
        "--budget",
        4,
        "--write",
        "tuned.yaml",
        ranks=2,
    )
    assert re.search(r"could not reach 1e-07: it would take at least .* the budget is 4 s", the_error(done, 1))
    assert not Path("tuned.yaml").exists()


def tune(case, tolerance, changes=None):
    assert main(["converge", write_case(case, changes), "--tolerance", str(tolerance), "--write", "tuned.yaml"]) == 0
    return pvn.run("tuned.yaml")


@pytest.mark.slow
def test_a_small_probability_is_tuned_in_relative_terms(run, capsys):
    """Judged by rho alone, the box would end just behind the barrier, and the probability with it."""
    barrier = {
        "hbar": 1,
        "potential": "x**2/8 + 9*exp(-x**2)",
        "initial": {"gaussian": {"x0": -4, "p0": 0.5, "sigma_x": 0.7, "sigma_p": "1/1.4"}},
        "grid": {"x": [-9, 8], "cells": 48, "modes": 28, "scale": 1.3},
        "time": {"end": 3, "step": 0.2, "method": "splitting"},
        "output": {"observables": {"T": "x > 0"}},
    }
    line, (x, weights) = Line(-16, 16, 256, 1), np.polynomial.legendre.leggauss(100)
    rho = line.evolution(lambda x: x**2 / 8 + 9 * np.exp(-(x**2)), line.gaussian(-4, 0.5, 0.7, 1 / 1.4))(3)
    exact = line.moments(rho, 6 + 6 * x)[0] @ weights * 6
    assert exact < 2e-3 and "observable" in names(run(barrier))
    tuned = tune(barrier, 1e-2)
    assert tuned.series["T"][-1] == pytest.approx(exact, rel=1e-2) and "observable" not in names(tuned)
    assert "limits the accuracy of the observable T" in capsys.readouterr().out


def test_observables_that_pass_through_zero_or_stay_there_are_no_obstacle(capsys):
    changes = {
        "potential": "x**2/2",
        "mass": 1,
        "initial.gaussian": PACKET | {"x0": 0, "p0": 0},
        "time.end": "pi/2",
        "output.observables": {"odd": "x**3", "swing": "x*p"},
    }
    tuned = tune(WELL, 1e-3, changes)
    # ⟨xp⟩ = (σp² − σx²) sin(2t)/2
    assert tuned.series["swing"] == pytest.approx(0.14 * np.sin(2 * tuned.series["t"]), abs=5e-4)
    assert re.search(r"odd = \S+, which is zero by symmetry", capsys.readouterr().out)


@pytest.mark.slow
def test_the_tuned_grid_holds_coherence_that_the_given_one_loses():
    tuned = tune(CAT, 1e-2)
    snapshot = tuned.snapshot()
    # When the two packets meet, rho = 2 cos²(ax/ħ) exp(−x²/ħ)/√(πħ).
    fringes = 2 * np.cos(15 * snapshot.x) ** 2 * np.exp(-(snapshot.x**2) / 0.2) / np.sqrt(0.2 * np.pi)
    assert distance(snapshot.rho, fringes) < 1e-2 and tuned.series["purity"][0] > 0.999


def test_it_finds_the_scale_in_si_units():
    series = tune(SI_OSCILLATOR, 1e-3).series
    assert series["x_mean"] == pytest.approx(1e-9 * np.cos(4.19382881e14 * series["t"]), abs=3e-12)


@pytest.mark.slow
def test_it_says_when_no_basis_holds_the_state(capsys):
    far_apart = "exp(-(x - 3)**2 + 300j*x/hbar) + exp(-(x + 3)**2 - 300j*x/hbar)"
    assert main(["converge", write_case(CAT, {"initial.wavefunction": far_apart}), "--write", "tuned.yaml"]) == 1
    assert (
        re.search(r"it would take at least .* TB of memory", capsys.readouterr().err)
        and not Path("tuned.yaml").exists()
    )


@pytest.mark.slow
def test_faint_coherence_that_rho_does_not_show_yet_is_kept():
    faint = "exp(-(x - 2)**2/(2*hbar)) + 1e-4*exp(-(x + 2)**2/(2*hbar))"
    changes = {"initial.wavefunction": faint, "time.end": 0.2, "grid.cells": 64, "grid.modes": 24}
    snapshot = tune(CAT, 1e-5, changes).snapshot(0)
    assert snapshot.density_matrix(2, -2)[0, 0] == pytest.approx(1e-4 / np.sqrt(0.2 * np.pi), rel=0.1)


def test_a_box_that_errs_too_little_to_refine_does_not_hold_up_the_rest():
    case = {
        "hbar": 1,
        "potential": "x**2/2",
        "initial": {"gaussian": {"x0": 1, "sigma_x": 0.7, "sigma_p": 0.72}},
        "grid": {"x": [-3, 3], "cells": 28, "modes": 24},
        "time": {"end": 1, "step": 0.25, "method": "crank-nicolson"},
    }
    assert tune(case, 0.095).series["x_mean"][-1] == pytest.approx(np.cos(1), abs=0.1)
