"""What the launcher says about this process. Importing this starts no MPI."""

import os

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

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
