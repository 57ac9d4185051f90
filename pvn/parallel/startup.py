"""Starts MPI and PETSc, once, and checks that they and the launcher belong together."""

import glob
import importlib.util
import os
import sys
from collections.abc import Sequence
from typing import Any

from pvn.errors import InputError
from pvn.parallel.launcher import launched


def start(options: Sequence[str] = (), comm: Any = None) -> Any:
    """Return the communicator to work on. `options` go to PETSc, if this call is the one that starts it."""
    if importlib.util.find_spec("petsc4py") is None:  # Debian keeps it off the path
        for kind in ("complex", "real"):
            sys.path += sorted(glob.glob(f"/usr/lib/petscdir/petsc*/*-{kind}/lib/python3/dist-packages"))[-1:]
    try:
        import petsc4py
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"a run needs mpi4py and petsc4py: {error}. docs/install.md has the routes") from None

    launcher, size, _ = launched()
    if size > 1 and MPI.COMM_WORLD.size == 1:
        library = MPI.Get_library_version().split("\n")[0].split(",")[0].strip("\0 ")
        raise InputError(
            f"{launcher} started {size} processes, but each is alone in its MPI library ({library}); "
            "use that library's own mpiexec, or give srun the right --mpi= (srun --mpi=list shows the choices)"
        )
    if "petsc4py.PETSc" not in sys.modules:
        # Starting PETSc is collective, and ranks outside a caller's communicator may never come here.
        whole = comm is None or comm.size == MPI.COMM_WORLD.size
        try:
            petsc4py.init(["pvn", "-no_signal_handler", *options], **({} if whole else {"comm": MPI.COMM_SELF}))
        except RuntimeError as error:
            raise InputError(f"PETSc could not start with the options '{' '.join(options)}': {error}") from None
        from petsc4py import PETSc

        if whole and PETSc.COMM_WORLD.size != MPI.COMM_WORLD.size:
            raise InputError(
                "this PETSc was built without MPI, or with another one than mpi4py; build both with one MPI"
            )
    _import_h5py()
    return MPI.COMM_WORLD if comm is None else comm


def _import_h5py() -> None:
    """Debian's h5py loads its serial build unless it knows the launcher, or is told."""
    added = "H5PY_ALWAYS_USE_MPI" not in os.environ
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")
    importlib.import_module("h5py")
    if added:
        del os.environ["H5PY_ALWAYS_USE_MPI"]
