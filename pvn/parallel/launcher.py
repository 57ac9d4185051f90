"""What the launcher and the scheduler say about this process. Importing this starts no MPI."""

import math
import os
import re
import subprocess
import time

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("an MPICH-style launcher", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched() -> tuple[str, int, int]:
    """Return the launcher's name, how many processes it started, and which of them this is."""
    for name, size, rank in _LAUNCHERS:
        interactive = name == "srun" and "SLURM_PTY_PORT" in os.environ  # a shell from `srun --pty`
        if os.environ.get(size, "").isdecimal() and not interactive:
            return name, int(os.environ[size]), int(os.environ.get(rank, 0))
    return "", 1, 0


def user_set_threads() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


def parse_duration(text: str) -> float:
    """Return the seconds in [[[D-]HH:]MM:]SS."""
    match = re.fullmatch(r"(?:(?:(?:(\d+)-)?(\d+):)?(\d+):)?(\d+(?:\.\d*)?)", text.strip())
    if not match:
        raise ValueError(f"expected HH:MM:SS, found '{text}'")
    return sum(float(part or 0) * unit for part, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True))


def slurm_time_left() -> float:
    """Return the seconds for which this Slurm job may still step, or infinity."""
    try:
        if "SLURM_JOB_END_TIME" in os.environ:
            left = float(os.environ["SLURM_JOB_END_TIME"]) - time.time()
        else:  # Slurm before 23.02
            job = os.environ["SLURM_JOB_ID"]
            if "SLURM_ARRAY_TASK_ID" in os.environ:
                job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
            answer = subprocess.run(["squeue", "-h", "-o", "%L", "-j", job], capture_output=True, text=True, timeout=10)
            left = parse_duration(answer.stdout)
    except (KeyError, ValueError, OSError, subprocess.TimeoutExpired):
        return math.inf
    return left - min(max(left / 5, 2), 60)
