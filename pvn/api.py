"""`pvn.run` and `pvn.load`."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from pvn.errors import InputError
from pvn.parallel.launcher import user_set_threads
from pvn.parallel.signals import Signals
from pvn.parallel.startup import start

if TYPE_CHECKING:
    from pvn.results.result import Result
    from pvn.results.step import Step


def load(directory: str | os.PathLike[str]) -> "Result":
    """Return the results in a folder. This needs neither MPI nor PETSc, and works while the run is going."""
    from pvn.results.result import Result

    return Result(directory)


def run(
    case: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    restart: bool = False,
    strict: bool = False,
    quiet: bool = True,
    max_wall_time: float | None = None,
    callback: Callable[["Step"], object] | None = None,
) -> "Result":
    """Run a case, and return its results. Every rank of `comm` must call this with the same arguments.

    Args:
        case: a case file, or a dict of the same keys, in which a Python function may stand for any expression.
        output: the results folder, in place of the case's `output.directory`.
        comm: an mpi4py communicator; by default, all ranks.
        restart: continue from the newest whole checkpoint or snapshot, if there is one.
        strict: raise RunError at the first warning.
        quiet: if false, print progress and a summary.
        max_wall_time: stop with a checkpoint within this many seconds. The summary's status is then "stopped".
        callback: called on every rank with a Step, at the start and after each step. Returning True stops the run.

    Raises:
        InputError: the input was refused, and nothing was written. CaseError, a subclass, has the `key` at fault.
        RunError: the run failed.
    """
    if max_wall_time is not None and not (isinstance(max_wall_time, int | float) and max_wall_time >= 0):
        raise InputError(f"max_wall_time: expected a number of seconds, found {max_wall_time!r}")
    if not isinstance(case, str | os.PathLike | Mapping):
        raise InputError(f"case: expected the path of a case file or a dict, found {type(case).__name__}")
    deadline = math.inf if max_wall_time is None else time.monotonic() + max_wall_time
    comm = start(comm=comm)

    from pvn.job import Wishes, run_job
    from pvn.monitors.report import Report
    from pvn.monitors.stop import INTERRUPTED
    from pvn.parallel.team import Team
    from pvn.simulation import share_case

    with Team.private(comm) as team, _one_thread(), Signals.for_library() as signals:
        checked = share_case(team, case, output=output)
        summary = run_job(
            checked, Report(team, quiet=quiet, strict=strict), Wishes(signals, restart, deadline, callback)
        )
        directory = team.on_root(lambda: os.path.abspath(str(checked.output.directory)))
        with team.agreed():
            result = load(directory)
    if summary.get("stop_reason") == INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _one_thread() -> contextlib.AbstractContextManager[Any]:
    """BLAS threads times ranks would oversubscribe the node."""
    return contextlib.nullcontext() if user_set_threads() else _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
