"""`check`, `converge` and `scaling` in two dimensions."""

import pytest

import pvn
from pvn.cli import main
from tests.support.command import pvn_command, write_case
from tests.support.plane_answers import OSCILLATORS, oscillators, true_error
from tests.support.plane_case import PLANE

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.timeout(120)]


@pytest.mark.parametrize("case", [PLANE, OSCILLATORS], ids=["fixed", "automatic"])
def test_check_describes_each_axis_and_the_files(case, capsys):
    assert main(["check", write_case(case, {"output.frames": [0.5, 1]})]) == 0
    out = capsys.readouterr().out
    assert all(text in out for text in ("resolution of x1", "resolution of x2", "2 frames of", "first guess"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pvn.PvnWarning")
def test_converge_coarsens_each_axis():
    assert main(["converge", write_case(OSCILLATORS, {"time.end": 0.5}), "--write", "tuned.yaml"]) == 0
    result = pvn.run("tuned.yaml", "out")
    assert true_error(result, oscillators()) < 1e-2 and max(result.snapshot().R.shape) < 16


@pytest.mark.slow
def test_scaling_compares_the_answers():
    done = pvn_command("scaling", write_case(PLANE, {"time.end": 0.25}), "--ranks", "1", "2", "--output", "study")
    assert done.returncode == 0 and "The answers agree" in done.stdout, done.stderr
