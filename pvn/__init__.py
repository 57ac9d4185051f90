"""A parallel solver for the von Neumann (Wigner) equation.

`run` solves a case, and `load` opens the results of an earlier run. Both return a `Result`, whose states are
`Snapshot`s. Start with `help(pvn.run)`: it has the equation, and its example writes the folder "results/oscillator"
that the other examples read. All examples assume `import numpy as np` and `import pvn`.

The names in `__all__` are public, and keep working in later releases. The submodules, which Python's help lists as
the package's contents, are not. Importing pvn starts no MPI; the first `run` does.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pvn.errors import CaseError, InputError, PvnError, PvnWarning, RunError

if TYPE_CHECKING:
    from pvn.api import load, run, steady
    from pvn.results.result import Result
    from pvn.results.snapshot import Snapshot
    from pvn.results.step import Step
    from pvn.spectroscopy import correlate, levels, spectrum

__all__ = [
    "CaseError",
    "InputError",
    "PvnError",
    "PvnWarning",
    "Result",
    "RunError",
    "Snapshot",
    "Step",
    "correlate",
    "levels",
    "load",
    "run",
    "spectrum",
    "steady",
]

# Loaded on first use, so that the command line can set the thread count before NumPy starts.
_HOMES = {
    "load": "api",
    "run": "api",
    "steady": "api",
    "correlate": "spectroscopy",
    "levels": "spectroscopy",
    "spectrum": "spectroscopy",
    "Result": "results.result",
    "Snapshot": "results.snapshot",
    "Step": "results.step",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("pvn.version").version()
    if name not in _HOMES:
        raise AttributeError(f"module 'pvn' has no attribute '{name}'")
    return getattr(importlib.import_module(f"pvn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
