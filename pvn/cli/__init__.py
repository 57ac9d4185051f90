"""The command line: a file for each command."""

import importlib
import os
import sys
import time
from collections.abc import Sequence
from typing import Any

from pvn.errors import PvnError
from pvn.parallel.launcher import THREAD_VARIABLES, launched, user_set_threads

COMMANDS = {
    "check": "validate a case; print its size, its memory and how well the initial state fits",
    "example": "list the shipped cases, or print one",
    "converge": "find what limits the accuracy, and write a cheap case that meets a tolerance",
    "scaling": "time a case over rank counts",
    "plot": "draw the results in one or more folders",
    "schema": "print the JSON Schema of the case file",
    "info": "show the MPI, PETSc, HDF5 and kernel that were found",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not user_set_threads():  # before NumPy starts: BLAS threads times ranks would oversubscribe the node
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    name = words.pop(0) if words and words[0] in COMMANDS else "run"
    try:
        return int(importlib.import_module(f"pvn.cli.{name}").main(words))
    except PvnError as error:
        if _speaks():
            print(f"error: {error}", file=sys.stderr, flush=True)
        _leave_together()
        return error.status
    except BrokenPipeError:  # as in `pvn example | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _abort(1)
    except KeyboardInterrupt:
        return _abort(130)
    except Exception as error:
        if os.environ.get("PVN_TRACEBACK"):
            sys.excepthook(*sys.exc_info())  # type: ignore[arg-type]
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        print(f"error: {cause} (PVN_TRACEBACK=1 shows where)", file=sys.stderr, flush=True)
        return _abort(1)


def _world() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else None


def _speaks() -> bool:
    world = _world()
    return (world.rank if world else launched()[2]) == 0


def _leave_together() -> None:
    """A launcher kills every process when the first fails, which must not be before the message is out."""
    if world := _world():
        world.Barrier()
    elif not _speaks():
        time.sleep(3)


def _abort(status: int) -> int:
    """The other ranks know nothing of this error, and would wait for ever."""
    if world := _world():
        world.Abort(status)
    return status
