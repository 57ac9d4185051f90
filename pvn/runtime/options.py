"""How a job is to run, apart from what its case says."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pvn.case import Case
from pvn.diagnostics.warning_log import WarningLog
from pvn.results.step import Step
from pvn.runtime.signals import Signals


@dataclass(frozen=True)
class RunOptions:
    """The flags of the command line, and the arguments of `pvn.run`."""

    signals: Signals
    restart: bool = False
    quiet: bool = True
    deadline: float = math.inf  # on the monotonic clock
    callback: Callable[[Step], object] | None = None
    owns_petsc_options: bool = False  # whether all of them were meant for this run


Job = Callable[[Case, WarningLog, RunOptions], dict[str, Any]]  # it returns its summary
