"""The other commands, on a case that gives no grid."""

from pathlib import Path

import pytest

import pvn
from pvn.case import load_case
from pvn.cli import main
from pvn.runtime import automatic_job
from tests.support.automatic import FREE_WELL, true_error
from tests.support.command import pvn_command, write_case

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.timeout(120)]


def test_check_gives_the_first_guess_and_writes_nothing(capsys):
    assert main(["check", write_case(FREE_WELL, {"grid.cells": 77}), "--strict"]) == 0
    assert "first guess for an accuracy of 0.001" in (out := capsys.readouterr().out) and "77 cells" in out
    assert [path.name for path in Path().iterdir()] == ["case.yaml"]


def test_check_warns_of_an_accuracy_that_is_out_of_reach(capsys):
    assert main(["check", write_case(FREE_WELL, {"time.end": 1e7, "budget": 5}), "--strict"]) == 1
    assert "the budget is 5 s" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "tolerance"), [([], 1e-6), (["--tolerance", "1e-2"], 1e-2)])
def test_converge_fixes_the_grid_for_the_accuracy_of_the_flag_or_else_of_the_case(flags, tolerance):
    assert main(["converge", write_case(FREE_WELL, {"accuracy": 1e-6}), "--write", "tuned.yaml", *flags]) == 0
    assert not load_case("tuned.yaml").is_automatic
    assert tolerance / 100 < true_error(pvn.run("tuned.yaml")) < tolerance


@pytest.mark.slow
def test_plot_draws_a_run_and_explains_one_that_stopped_in_its_pilot(run, monkeypatch, capsys):
    assert main(["plot", str(run(FREE_WELL, output="whole").directory)]) == 0 and list(Path("whole").rglob("*.png"))
    monkeypatch.setattr(automatic_job, "GRACE", 0)
    run(FREE_WELL, output="early", max_wall_time=0)
    assert main(["plot", "early"]) == 2 and "no snapshot and no row" in capsys.readouterr().err


@pytest.mark.slow
def test_scaling_finds_the_grid_once_and_times_that():
    done = pvn_command("scaling", write_case(FREE_WELL), "--ranks", 1, 2, "--output", "study")
    assert "The answers agree" in done.stdout, done.stderr
    timed = pvn.load("study/ranks-1")
    assert "search" not in timed.summary["seconds"] and true_error(timed) < 1e-3


def test_scaling_writes_jobs_only_for_a_fixed_grid(capsys):
    assert main(["scaling", write_case(FREE_WELL), "--ranks", "1", "--write-jobs", "--output", "study"]) == 2
    assert "the jobs time a fixed grid" in capsys.readouterr().err and not Path("study").exists()
