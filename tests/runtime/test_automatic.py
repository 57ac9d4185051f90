"""An automatic run as a job: its lines and files, stops, kills and restarts."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import pvn
from pvn.automatic import search
from pvn.automatic.extent import SIDES
from pvn.cli import main
from pvn.results.folder import listing
from pvn.runtime import automatic_job
from tests.support.advice import names
from tests.support.automatic import FREE_WELL, assert_accurate
from tests.support.cases import WELL, changed
from tests.support.command import ROOT, children, finish, kill, pvn_command, start, wait_until, write_case

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.timeout(120)]
OUT = Path("out")
CASE = changed(FREE_WELL, {"accuracy": {"rho": 1e-4, "energy": 1e-4}, "output.observables": {"right": "x > 0"}})


@pytest.fixture
def eager_stops(monkeypatch):
    """Even the shortest pilot heeds a request to stop."""
    monkeypatch.setattr(automatic_job, "GRACE", 0)


@pytest.fixture
def poor_guess(monkeypatch):
    """The pilot starts on a grid that holds only the middle of the state, and so has to regrid."""
    first_guess = search.first_guess

    def shrunk(*arguments):
        guess = first_guess(*arguments)
        target = guess.targets[0]
        extents = tuple(extent.moved(dict.fromkeys(SIDES, -0.1)) for extent in target.extents)
        guess.targets[:] = [type(target)(extents, target.level, 1.0)]
        return guess

    monkeypatch.setattr(search, "first_guess", shrunk)


@pytest.fixture
def lax_pilot(monkeypatch):
    """The pilot is so coarse that the first final run cannot be shown to be accurate."""
    monkeypatch.setattr(search, "_LEVEL", 50)


def stop_after(steps):
    return lambda step: step.step == steps


@pytest.mark.mpi
def test_a_pilot_mends_a_poor_guess_from_its_last_good_state(run, poor_guess, comm, capsys):
    result = run(CASE, quiet=False)
    assert_accurate(result, 1e-4)
    assert ("the state reached" in capsys.readouterr().out) == (comm.rank == 0)


@pytest.mark.mpi
def test_a_rejected_run_leaves_nothing_in_the_results(run, lax_pilot, folder):
    times = []
    result = run(CASE, output=OUT, callback=lambda step: times.append(step.t))
    assert_accurate(result, 1e-4)
    assert times.count(0) > 1 and np.all(np.diff(result.series["t"]) > 0) and len(result.times) == 3
    assert [path.name for path in folder.iterdir()] == ["out"]


@pytest.mark.mpi
def test_the_saved_case_repeats_the_run(run):
    first = run(CASE, {"potential": "x**2/2 + x*(t > 0.7)"})
    again = pvn.run(first.directory / "case.yaml", "again")
    assert "accuracy" not in again.summary and np.array_equal(again.snapshot().R, first.snapshot().R)


def test_the_lines_say_what_was_chosen_and_what_was_given(capsys):
    assert main([write_case(CASE, {"grid.modes": 70})]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines()}
    assert lines["grid.modes"].endswith("as given") and "the state goes from x" in lines["grid.x"]
    assert "±" in lines["right"] and "energy" in lines["estimated"]
    assert main(["case.yaml", "--quiet"]) == 0 and capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("packet", "line"),
    [
        ({"sigma_x": 0.6}, "  initial purity: 0.5, a mixed state, as sigma_p is 1; for a pure one, use `pure: true`"),
        ({"sigma_x": 0.6, "sigma_p": 0.8}, "  initial purity: 0.625"),
        ({"sigma_x": 0.6, "pure": True}, "  initial purity: 1"),
    ],
)
def test_the_opening_lines_give_the_purity(run, capsys, packet, line):
    """It is ħ/(2 σx σp)."""
    run(WELL, {"initial.gaussian": packet, "time.end": 0}, quiet=False)
    assert line in capsys.readouterr().out.splitlines()


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("changes", [{}, {"grid.filter": 1e-3}], ids=["compared", "with a reference"])
def test_a_chain_of_the_shortest_jobs_ends_with_the_accuracy(run, eager_stops, poor_guess, lax_pilot, changes):
    stops = []
    while (result := run(CASE, changes, OUT, restart=True, strict=True, max_wall_time=0)).summary[
        "status"
    ] == "stopped":
        stops.append("pilot" if "pilot_t" in result.summary else "final")
        assert len(stops) < 400
    assert_accurate(result, 1e-4)
    assert {*stops} == {"pilot", "final"} and not Path("out.1").exists() and not (OUT / "pilot.h5").exists()
    assert len(result.series["t"]) == result.summary["steps"] + 1


@pytest.mark.mpi
def test_a_restart_of_the_final_run_matches_the_unbroken_one(run):
    whole = run(CASE)
    assert "accuracy" not in run(CASE, output=OUT, callback=stop_after(15)).summary
    for first_step in (15, whole.summary["steps"]):  # the second time, it has finished
        result = run(CASE, output=OUT, restart=True)
        assert result.summary["first_step"] == first_step and np.array_equal(result.snapshot().R, whole.snapshot().R)
        assert result.summary["accuracy"] == pytest.approx(whole.summary["accuracy"], rel=0.5)


@pytest.mark.mpi
def test_a_later_end_begins_again_and_keeps_the_earlier_results(run):
    run(CASE, output=OUT)
    result = run(CASE, {"time.end": 3, "output.snapshots": [1.5, 3]}, OUT, restart=True)
    assert_accurate(result, 1e-4)
    assert result.summary["t"] == 3 and pvn.load("out.1").summary["t"] == 1.5


@pytest.mark.mpi
@pytest.mark.parametrize("stop", [{"max_wall_time": 0}, {"callback": stop_after(5)}], ids=["pilot", "final"])
def test_a_restart_cannot_change_the_physics(run, eager_stops, stop):
    run(CASE, output=OUT, **stop)
    with pytest.raises(pvn.CaseError, match="mass: a restart cannot change it"):
        run(CASE, {"mass": 2}, OUT, restart=True)
    assert_accurate(run(CASE, output=OUT, restart=True), 1e-4)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("name", "stop"), [("pilot.h5", {"max_wall_time": 0}), ("search.json", {"callback": stop_after(5)})]
)
def test_a_damaged_search_is_named_and_kept(run, eager_stops, on_root, name, stop):
    run(CASE, output=OUT, **stop)
    on_root(lambda: (OUT / name).write_bytes((OUT / name).read_bytes()[:500]))
    result = run(CASE, output=OUT, restart=True)
    assert result.summary["status"] == "finished" and Path("out.1", name).exists()
    assert f"{name} is truncated or altered" in result.summary["warnings"][0]


def test_a_restart_over_a_fixed_run_says_that_it_begins_again(run):
    run(WELL, output=OUT)
    assert names(run(CASE, output=OUT, restart=True)) == ["unused"] and listing(Path("out.1"), "snapshot")


@pytest.mark.mpi
@pytest.mark.parametrize("stage", ["pilot", "final"])
def test_the_files_of_an_earlier_version_restart(run, on_root, capsys, comm, stage):
    on_root(lambda: shutil.copytree(ROOT / "tests/data/search-1" / stage, OUT))
    result = run(CASE, output=OUT, restart=True, quiet=False)
    assert_accurate(result, 1e-4)
    assert not Path("out.1").exists() and (stage == "pilot" or "Pilot run" not in capsys.readouterr().out)


@pytest.mark.slow
def test_a_signal_and_a_kill_in_the_pilot_and_a_kill_in_the_final_run_on_changing_rank_counts():
    """A coherent state keeps its shape, so the run can be long and its answer known."""
    coherent = {"hbar": 1, "potential": "x**2/2", "initial": {"gaussian": {"x0": 1, "sigma_x": 0.5**0.5, "pure": True}}}
    output = {"directory": "out", "checkpoint_minutes": 5e-4, "series_every": 100}
    write_case(coherent, {"time.end": 300, "output": output})
    script = "import sys, pvn.cli, pvn.runtime.automatic_job as job; job.GRACE = 0; sys.exit(pvn.cli.main())"

    process = start("case.yaml", ranks=2, python=("-c", script))
    wait_until((OUT / "pilot.h5").exists)
    os.kill(children(process)[1], signal.SIGUSR1)
    done = finish(process)
    assert done.returncode == 75 and "in the pilot run" in done.stdout, done.stderr

    process = start("case.yaml", "--restart", python=("-c", script))
    wait_until(lambda: not (OUT / "summary.json").exists())
    kill(process)
    process = start("case.yaml", "--restart")
    wait_until(lambda: listing(OUT, "checkpoint"))
    kill(process)

    done = pvn_command("case.yaml", "--restart", ranks=2)
    result = pvn.load(OUT)
    assert done.returncode == 0 and "Pilot run" not in done.stdout and "out/checkpoint-" in done.stdout, done.stderr
    x, rho = result.snapshot().x, result.snapshot().rho
    assert rho == pytest.approx(np.exp(-((x - np.cos(300)) ** 2)) / np.sqrt(np.pi), abs=1e-3 * rho.max())
