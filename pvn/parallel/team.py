"""The ranks of one run. Every method is collective."""

import atexit
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from pvn.errors import PvnError, RunError

Value = TypeVar("Value")


class Team:
    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        self.is_root = self.rank == 0
        self.reset_counters()

    @staticmethod
    @contextlib.contextmanager
    def private(comm: Any) -> Iterator["Team"]:
        """Yield a team whose messages cannot mix with the caller's."""
        team = Team(comm.Dup())
        try:
            yield team
        except BaseException as error:
            if team.size > 1 and not is_agreed(error):
                atexit.register(MPI.COMM_WORLD.Abort, 1)  # other ranks are waiting, so leaving Python must end them too
                raise
            team.comm.Free()
            raise
        team.comm.Free()

    def reset_counters(self) -> None:
        self.seconds = {"halo": 0.0, "reductions": 0.0}
        self.counts = {"halo_exchanges": 0, "halo_messages": 0, "halo_bytes": 0, "reductions": 0}

    def sum(self, values: ArrayLike) -> np.ndarray:
        return self._reduce(values, MPI.SUM)

    def max(self, values: ArrayLike) -> np.ndarray:
        return self._reduce(values, MPI.MAX)

    def any(self, flag: object) -> bool:
        return bool(self.max([bool(flag)])[0])

    def _reduce(self, given: ArrayLike, operation: Any) -> np.ndarray:
        values = np.array(given, dtype=float)  # one type on every rank, whatever each was given
        self.counts["reductions"] += 1
        if self.size > 1:
            began = time.perf_counter()
            self.comm.Allreduce(MPI.IN_PLACE, values, operation)
            self.seconds["reductions"] += time.perf_counter() - began
        return values

    @contextlib.contextmanager
    def agreed(self) -> Iterator[None]:
        """Guard work that holds no collective call: if it fails on any rank, every rank raises."""
        failure: Exception | None = None
        try:
            yield
        except MemoryError:
            failure = RunError(f"rank {self.rank} ran out of memory; use more nodes, or fewer grid.cells or grid.modes")
        except Exception as error:
            failure = error
        first = self.size - int(self.max([0 if failure is None else self.size - self.rank])[0])
        if first == self.size:
            return
        portable = (
            failure if isinstance(failure, PvnError) else RunError(f"rank {first}: {type(failure).__name__}: {failure}")
        )
        shared = self.comm.bcast(portable, root=first)
        error_here = failure if self.rank == first and failure is not None else shared
        error_here.agreed = True  # type: ignore[union-attr]
        raise error_here

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do the work on the first rank, and give every rank its result or its error."""
        with self.agreed():
            result = work() if self.is_root else None
        return self.comm.bcast(result) if self.size > 1 else result  # type: ignore[return-value]


def is_agreed(error: BaseException) -> bool:
    """Whether every rank is raising at this point, so that collective clean-up is safe."""
    return isinstance(error, PvnError) or hasattr(error, "agreed")
