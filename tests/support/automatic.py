"""Cases that give no grid, and their true errors."""

from functools import cache

from tests.support.cases import PACKET, WELL, changed, well, well_line
from tests.support.exact import distance

FREE_WELL = changed(WELL, {"grid": {}, "time": {"end": 1.5}, "output.snapshots": [0, 0.5, 1.5]})


@cache
def well_evolution():
    return well_line().evolution(well, well_line().gaussian(**PACKET))


def true_error(result, line=None, rho=None):
    """Return the largest relative L² error of rho in the snapshots. By default the case is `FREE_WELL`."""
    line, rho = line or well_line(), rho or well_evolution()
    return max(distance(snapshot.rho, line.moments(rho(snapshot.t), snapshot.x)[0]) for snapshot in result.snapshots())


def assert_accurate(result, accuracy, line=None, rho=None):
    """The run claims the accuracy, has it, and does not understate its error by much."""
    error, estimate = true_error(result, line, rho), result.summary["accuracy"]["rho"]
    assert result.summary["warnings"] == [] and max(error, estimate) <= accuracy and error < 3 * estimate
