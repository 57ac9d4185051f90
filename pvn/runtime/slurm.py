"""The time limit of the Slurm job that this process is in, if any. Importing this starts no MPI."""

import math
import os
import subprocess
import time

from pvn.duration import parse_duration

# A run stops this many seconds early, to write its checkpoint and leave: a fifth of the time left, within bounds.
_MARGIN_SHARE, _LEAST_MARGIN, _MOST_MARGIN = 0.2, 2.0, 60.0
_EXTENSION = 30.0  # seconds; limits are whole minutes, so an end that moves by less has not moved
_SQUEUE_PATIENCE = 10.0  # seconds


class TimeLimit:
    """`deadline` is when stepping must end, on the monotonic clock. It is infinite if no limit is known."""

    def __init__(self) -> None:
        projected = _projected_time_left()
        # A job that is alive after its projected end has been given more time.
        left = projected if projected > 0 else _ask_time_left()
        self._set(math.inf if left is None else left)

    def renew(self) -> None:
        """Ask whether the job's limit has been extended, and if so move the deadline."""
        left = _ask_time_left()
        if left is not None and time.monotonic() + left > self._end + _EXTENSION:
            self._set(left)

    def _set(self, left: float) -> None:
        self._end = time.monotonic() + left
        self.deadline = self._end - min(max(_MARGIN_SHARE * left, _LEAST_MARGIN), _MOST_MARGIN)


def _projected_time_left() -> float:
    """Slurm 23.02 and later put the end in the environment when the job starts, and never correct it."""
    try:
        return float(os.environ["SLURM_JOB_END_TIME"]) - time.time()
    except (KeyError, ValueError):
        return math.nan


def _ask_time_left() -> float | None:
    try:
        job = os.environ["SLURM_JOB_ID"]
        if "SLURM_ARRAY_TASK_ID" in os.environ:
            job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
        command = ["squeue", "-h", "-o", "%L", "-j", job]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=_SQUEUE_PATIENCE).stdout.strip()
        return math.inf if answer == "UNLIMITED" else parse_duration(answer)
    except (KeyError, ValueError, OSError, subprocess.TimeoutExpired):
        return None
