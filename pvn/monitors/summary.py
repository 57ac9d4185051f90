"""summary.json, and the few lines that end a run."""

import contextlib
import platform
import resource
import sys
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy
from mpi4py import MPI
from petsc4py import PETSc

from pvn.kernels.library import variant
from pvn.monitors.progress import duration_text
from pvn.parallel.petsc import IS_COMPLEX
from pvn.parallel.storage import driver
from pvn.version import version


def platform_facts() -> dict[str, Any]:
    mpi = MPI.Get_library_version().split("\n")[0].split(",")[0]
    return {
        "kernel": variant(),
        "scalar_type": "complex" if IS_COMPLEX else "real",
        "hdf5_driver": driver(),
        "versions": {
            "pvn": version(),
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
            "mpi": " ".join(mpi.strip("\0").split()),
            "mpi4py": sys.modules["mpi4py"].__version__,
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "h5py": h5py.__version__,
            "hdf5": h5py.version.hdf5_version,
        },
    }


def peak_memory() -> float:
    """Return this process's largest resident size, in bytes."""
    with contextlib.suppress(OSError, IndexError):  # getrusage would include the parent's from before exec
        return 1024 * float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) * (1 if sys.platform == "darwin" else 1024)


def closing_lines(summary: dict[str, Any], directory: Path) -> str:
    ending = "Finished" if summary["status"] == "finished" else f"Stopped by {summary['stop_reason']}"
    seconds, count = summary["seconds"], len(summary["warnings"])
    changes = ", ".join(f"{name} {value:+.1e}" for name, value in summary["changes"].items())
    return "\n".join(
        [
            f"{ending} at t = {summary['t']:.6g}, after {summary['steps']} steps, "
            f"with {count or 'no'} warning{'s' * (count != 1)}.",
            f"  change since t = 0: {changes}",
            f"  time: set-up {duration_text(seconds['setup'])}, stepping {duration_text(seconds['stepping'])}, "
            f"output {duration_text(seconds['output'])}",
            f"  results: {directory}" + ("; continue with --restart" if summary["status"] == "stopped" else ""),
        ]
    )
