import pytest

from tests.support.cases import PACKET, WELL


@pytest.mark.mpi
@pytest.mark.timeout(120)
def test_steps_end_at_the_breaks_and_nothing_is_saved_there(run):
    """A force of 10 that lasts for 0.02 adds 0.2 to the momentum."""
    pulse = {"potential": "-10*x*(abs(t - 0.54) < 0.01)", "time.end": 1, "time.step": 0.25, "grid.x": [-8, 8]}
    result = run(WELL, pulse | {"time.breaks": [0.53, 0.55, 7]})
    assert {0.53, 0.55} <= {*result.series["t"]} and [snapshot.t for snapshot in result.snapshots()] == [0, 1]
    assert result.series["p_mean"][-1] == pytest.approx(PACKET["p0"] + 0.2, abs=1e-7)
