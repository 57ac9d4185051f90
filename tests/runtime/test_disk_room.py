"""A run says how much it will write, and is refused if that cannot fit."""

import pytest

import pvn
from pvn.results import disk
from pvn.runtime import disk_room, lines
from tests.support.plane_answers import OSCILLATORS
from tests.support.plane_case import PLANE

pytestmark = pytest.mark.timeout(120)


@pytest.mark.mpi
@pytest.mark.parametrize("case", [PLANE, OSCILLATORS], ids=["fixed", "automatic"])
def test_files_that_cannot_fit_are_refused_before_any_work(run, monkeypatch, folder, capsys, case):
    monkeypatch.setattr(disk, "_free_bytes", lambda _: 10**6)
    with pytest.raises(pvn.CaseError, match=r"output\.snapshots: the run would write .* has 1 MB free"):
        run(case, {"output.snapshots": {"every": 0.05}}, quiet=False)
    assert not list(folder.iterdir()) and not capsys.readouterr().out


def test_the_opening_lines_give_the_size_of_large_files(run, monkeypatch, capsys):
    monkeypatch.setattr(disk_room, "_TRIFLE", 0)
    monkeypatch.setattr(lines, "_LARGE_FILES", 0)
    run(PLANE, {"time.end": 0.25}, quiet=False)
    assert "MB in 2 snapshots of" in capsys.readouterr().out
