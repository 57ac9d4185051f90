"""Whether the files of a run will fit on the disk, found before any work."""

from pathlib import Path

from pvn.case import Case
from pvn.errors import CaseError
from pvn.integrators import integrator_for
from pvn.parallel.communicator import Communicator
from pvn.results.disk import DiskUse, predict_disk_use, require_room
from pvn.results.state_file import file_size
from pvn.simulation.build import plan_run

_TRIFLE = 1e7  # bytes of files that are not worth the time of a forecast


def checked_disk_use(case: Case, directory: Path, comm: Communicator, after: float | None = None) -> DiskUse | None:
    """Return what a fixed case writes `after` a time, or None if that is a trifle. Refuse too much. Collective."""
    grid = integrator_for(case).grid_for(case)
    if (len(case.snapshot_times) + len(case.frame_times) + 1) * file_size(grid) < _TRIFLE:
        return None
    use = comm.on_root(lambda: predict_disk_use(case, grid, after))
    try:
        comm.on_root(lambda: require_room(use, directory))
    except CaseError:
        plan_run(case, grid, comm)  # fewer files would not help a grid that is too large for the memory
        raise
    return use
