"""A case that has no steady state, or no single one, is told why; and the commands."""

import json
from pathlib import Path

import pytest

import pvn
from pvn.stationary import field
from tests.support.command import pvn_command

pytestmark = pytest.mark.timeout(120)

WELLS = {"hbar": 0, "potential": "(x**2 - 2)**2/4", "environment": {"friction": 1, "temperature": 0.2}}


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"environment": None}, "needs friction"),
        ({"environment": {"diffusion_p": 1}}, "heats"),
        ({"environment": {"friction": 1}}, "needs diffusion"),
        ({"potential": "x"}, "does not confine"),
        ({"potential": "x**2/2 - x**3/6"}, "does not confine"),
        ({"potential": "-exp(-x**2)", "grid": {"x": [-5, 5], "cells": 64, "modes": 16}}, "only 5 T deep"),
        ({"potential": "x**2/2 + x*sin(t)"}, "driven"),
        ({"absorber": "x**2"}, "drains"),
        ({"environment": {"friction": 1, "temperature": 0.02}}, "rounding"),
        ({"potential": "x1**2 + x2**2"}, "two dimensions"),
        ({"mean_field": {"kernel": "x**2/2"}}, "two are self-consistent"),
        ({"accuracy": {"rat": 1e-3}}, "rate"),
    ],
)
def test_it_says_why(folder, changes, reason):
    with pytest.raises(pvn.InputError, match=reason):
        pvn.steady(WELLS | changes, "out")
    assert not Path("out").exists()


def test_a_mean_field_that_does_not_converge(folder, monkeypatch):
    monkeypatch.setattr(field, "_MOST_ITERATIONS", 2)
    with pytest.raises(pvn.CaseError, match="did not become consistent"):
        pvn.steady(WELLS | {"mean_field": {"contact": 1}}, "out")


@pytest.mark.parametrize(
    ("changes", "reason"), [({"potential": "x1**2 + x2**2"}, "two dimensions"), ({"potential": "t*x**2"}, "driven")]
)
def test_a_run_is_refused_such_a_start(run, changes, reason):
    with pytest.raises(pvn.CaseError, match=reason):
        run(WELLS | {"initial": "steady", "time": {"end": 1}} | changes)


def test_another_solver_is_held_to_its_residual(folder, petsc_options):
    petsc_options("-steady_pc_type none -steady_ksp_max_it 3")
    with pytest.raises(pvn.RunError, match="residual"):
        pvn.steady(WELLS, "out")


@pytest.mark.slow
def test_the_commands(folder):
    Path("wells.yaml").write_text(json.dumps(WELLS))
    assert "pvn steady" in pvn_command("check", "wells.yaml").stdout
    done = pvn_command("steady", "wells.yaml", "--set", "accuracy={rate: 1e-4}", "--strict", ranks=2)
    assert done.returncode == 0 and "slowest rate" in done.stdout, done.stderr
    alone = pvn.steady("results/wells/case.yaml", "again").summary
    assert alone["rate"] == pytest.approx(pvn.load("results/wells").summary["rate"], rel=1e-8)
