"""The HDF5 format of snapshots and checkpoints. docs/files.md describes it."""

import contextlib
import errno
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvn.case import Case
from pvn.errors import InputError
from pvn.results import seal

FORMAT_VERSION = 1
MOMENTS = ("rho", "rho_u", "rho_e")


def create(path: Path, case: Case, case_text: str, t: float, step: int, resume: dict[str, Any]) -> None:
    """Write everything but the cells' data, and reserve the disk space for that.

    So a full disk is met here, by one process, and not in the middle of a collective write.
    """
    grid = case.grid
    texts = {"case": case_text.encode(errors="backslashreplace"), "resume": json.dumps(resume).encode()}
    _reserve(
        path, grid.cells * (16 * grid.modes + 32) + sum(map(len, texts.values())) + 32768
    )  # HDF5 can crash on a full disk
    with h5py.File(path, "w", userblock_size=seal.SIZE, locking=False) as file:
        file.attrs.update(
            format_version=FORMAT_VERSION, t=t, step=step, hbar=case.hbar, mass=case.mass, scale=grid.scale
        )
        file.attrs.update(box=grid.x, periodic=int(grid.periodic), cell_averages=int(case.cell_averages))
        for name, text in texts.items():
            file.create_dataset(name, data=np.frombuffer(text, np.uint8), track_times=False)
        for name in ("x", *MOMENTS, "R"):
            layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            shape, kind = ((grid.cells, grid.modes), complex) if name == "R" else ((grid.cells,), float)
            file.create_dataset(name, shape, kind, dcpl=layout, track_times=False)
    _reserve(path, path.stat().st_size)


def _reserve(path: Path, size: int) -> None:
    with path.open("ab") as file:
        try:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS, errno.EBADF):
                raise


def write_cells(file: h5py.File, first: int, x: np.ndarray, moments: np.ndarray, coefficients: np.ndarray) -> None:
    for name, values in zip(("x", *MOMENTS, "R"), (x, *moments.T, coefficients), strict=True):
        file[name][first : first + len(x)] = values


@contextlib.contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    try:
        if not path.is_file():
            raise InputError(f"{path}: expected a snapshot file, found {'a folder' if path.is_dir() else 'none'}")
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} has format version {file.attrs['format_version']}; it needs a newer pvn")
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is not a whole pvn snapshot: {error}") from None


def text(file: h5py.File, name: str) -> str:
    return str(file[name][:].tobytes().decode())
