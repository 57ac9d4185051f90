"""What cannot be had is refused early, with its cause, and nothing is written."""

import pytest

import pvn
from pvn.automatic import budget
from pvn.simulation import limits
from tests.support.advice import names
from tests.support.automatic import FREE_WELL

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]
CHIRP = {"hbar": 1e-3, "initial": {"wavefunction": "exp(-x**2 + 1j*x**2/hbar)"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"accuracy": 1e-12}, "2e-09 is the least"),
        (
            {"time.end": 1e7, "budget": 5},
            r"it would take at least \d+ cells.* steps.* the budget is 5 s.*raise `budget`",
        ),
        ({"potential": "-x**4", "time.end": 5}, "drives a part of the state away.*absorber"),
        ({"potential": "-x**2", "time.end": 20}, "drives a part of the state away"),
        ({"potential": "x**2/2 - x**3/10", "time.end": 10}, "drives a part of the state away"),
        ({"potential": "x**2/2 - x**3/10", "initial": {"eigenstate": {"n": 0}}}, "not bound.*`potential` of its own"),
        ({"potential": "x", "initial": {"thermal": {"temperature": 1}}}, "no well that confines it"),
        ({"initial": {"wavefunction": "exp(1j*x)"}}, "does not die away.*grid.boundary: periodic"),
        pytest.param(
            {"potential": "-exp(-x**2)", "initial": {"eigenstate": {"n": 9}}}, "lower `n`", marks=pytest.mark.slow
        ),
    ],
)
def test_a_refusal(run, folder, comm, changes, message):
    with pytest.raises(pvn.CaseError, match=message):
        run(FREE_WELL, changes, folder / "out")
    comm.Barrier()
    assert not (folder / "out").exists()


def test_a_machine_that_turns_out_to_be_too_slow(run, folder, comm, monkeypatch):
    """The forecast lets the pilot begin, and its first steps show the truth."""
    monkeypatch.setattr(budget, "_SECONDS_PER_WORK", 1e-16)
    monkeypatch.setattr(budget, "_MEASURABLE", 1e-10)
    with pytest.raises(pvn.CaseError, match=r"cannot be reached: it would take .* raise `budget`"):
        run(FREE_WELL, {"potential": "x**2/2", "time.end": 1e6, "budget": 5}, folder / "out")
    comm.Barrier()
    assert not (folder / "out").exists()


@pytest.mark.slow
def test_too_little_memory(run, folder, comm, monkeypatch):
    monkeypatch.setattr(limits, "node_memory", lambda: 1e8)
    with pytest.raises(
        pvn.CaseError, match=r"it would take at least .* of memory on a node that has 100 MB.*more nodes"
    ):
        run(FREE_WELL, CHIRP | {"budget": 1e7}, folder / "out")
    comm.Barrier()
    assert not (folder / "out").exists()


@pytest.mark.slow
def test_an_error_that_no_grid_lowers_does_not_use_up_the_budget(run):
    """The ends of this ring cut through its well."""
    ring = {"grid": {"x": ["-pi", "pi"], "boundary": "periodic"}, "potential": "cos(x)", "hbar": 0.5, "mass": 1}
    result = run(FREE_WELL, ring | {"initial": {"eigenstate": {"n": 1}}})
    assert names(result) == ["accuracy"] and "finer grids do not lower the error" in result.summary["warnings"][0]
