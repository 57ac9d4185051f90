"""The HDF5 format of snapshots and checkpoints. docs/files.md describes it.

HDF5 never opens a file itself: it is given Python's file objects. So it takes no locks, which many cluster file
systems lack and which clash with those of a user's own h5py, and it meets no failing call, after which it can crash.
"""

import contextlib
import itertools
import math
import stat
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvn.errors import InputError
from pvn.grid import Axis, Grid
from pvn.grid.grid import RHO, RHO_E, RHO_U
from pvn.numerics.basis import HermiteBasis
from pvn.numerics.momenta import MomentumGrid
from pvn.results import checksum, files
from pvn.results.sparse_file import SparseFile

FORMAT_VERSION = 2  # a file whose basis is centred on p = 0 is still of version 1, which every release reads
MOMENTS = ("rho", "rho_u", "rho_e")

Extent = tuple[int, memoryview]  # an offset in the file, and the bytes that belong there
Run = tuple[int | slice, ...]  # the index of some cells that follow one another: a slice of the last axis alone
Block = tuple[slice, ...]  # a range of cells on each axis


def blocks(box: Sequence[range], most_cells: int) -> Iterator[Block]:
    """Yield blocks that cover a box of cells in row-major order: whole rows if they fit, and at least one cell."""
    lengths: list[int] = []
    for cells in reversed(box):
        lengths.insert(0, max(1, min(len(cells), most_cells)))
        most_cells //= max(1, len(cells))
    cuts = (
        [slice(start, min(start + length, cells.stop)) for start in cells[::length]]
        for cells, length in zip(box, lengths, strict=True)
    )
    return itertools.product(*cuts)


@dataclass(frozen=True)
class Header:
    """A file's attributes. One that belongs to an axis is a single value for one axis, and a list for more."""

    t: float
    step: int
    hbar: float
    grid: Grid

    def attributes(self) -> dict[str, Any]:
        def by_axis(values: Sequence[Any]) -> Any:
            return values[0] if len(values) == 1 else values

        axes = self.grid.axes
        return {
            "format_version": FORMAT_VERSION if any(axis.p0 for axis in axes) else 1,
            "t": self.t,
            "step": self.step,
            "hbar": self.hbar,
            "mass": by_axis([axis.mass for axis in axes]),
            "scale": by_axis([axis.scale for axis in axes]),
            "box": by_axis([axis.box for axis in axes]),
            "periodic": by_axis([int(axis.periodic) for axis in axes]),
            "cell_averages": by_axis([int(axis.cell_averages) for axis in axes]),
            "p0": by_axis([axis.p0 for axis in axes]),
        }

    @classmethod
    def read(cls, file: h5py.File) -> "Header":
        shape = file["R"].shape
        dimension = len(shape) // 2

        def axis(a: int) -> Axis:
            def stored(name: str) -> Any:
                return file.attrs[name] if dimension == 1 else file.attrs[name][a]

            basis = HermiteBasis(shape[dimension + a], float(stored("scale")))
            return Axis(
                box=tuple(stored("box").tolist()),
                cells=shape[a],
                basis=basis,
                mass=float(stored("mass")),
                periodic=bool(stored("periodic")),
                cell_averages=bool(stored("cell_averages")),
                p0=float(stored("p0")) if "p0" in file.attrs else 0.0,
                momenta=MomentumGrid(basis, file["w"].shape[dimension + a]) if "w" in file else None,
            )

        grid = Grid(tuple(axis(a) for a in range(dimension)))
        return cls(float(file.attrs["t"]), int(file.attrs["step"]), float(file.attrs["hbar"]), grid)


@dataclass(frozen=True)
class Layout:
    """Where a file's cells go. Each dataset is one run of bytes, in row-major order, from its offset."""

    size: int
    offsets: dict[str, int]

    def extents(self, grid: Grid, run: Run, w: np.ndarray) -> Iterator[Extent]:
        """Yield the bytes of a run of cells, whose state is w."""
        corner = [index.start if isinstance(index, slice) else index for index in run]
        first, cells = int(np.ravel_multi_index(corner, grid.cells)), math.prod(grid.cells)

        def extent(name: str, start: int, values: np.ndarray) -> Extent:
            values = np.ascontiguousarray(values)
            return self.offsets[name] + start * values[0].nbytes, values.reshape(-1).view(np.uint8).data

        w = np.ascontiguousarray(w)  # the rounding of a product depends on the layout, which differs with the writer
        moments = grid.moments(w)
        yield extent("rho", first, moments[:, RHO])
        for a, flux in enumerate(moments[:, RHO_U].T):
            yield extent("rho_u", a * cells + first, flux)
        yield extent("rho_e", first, moments[:, RHO_E])
        yield extent("R", first, grid.to_coefficients(w))
        if not grid.is_in_modes:
            yield extent("w", first, w)


def file_size(grid: Grid) -> int:
    """Return about the bytes in a file: the complex R, and the state as it is held if that differs."""
    return 16 * grid.unknowns + (0 if grid.is_in_modes else 8 * math.prod(grid.cells + grid.sizes))


def read_cells(file: h5py.File, grid: Grid, run: Run) -> np.ndarray:
    """Return the state in a run of cells, as this grid holds it: to the bit, if the file held it so too."""
    if not grid.is_in_modes and "w" in file and file["w"].shape == grid.cells + grid.sizes:
        return file["w"][run]
    return grid.from_coefficients(file["R"][run])


def lay_out(header: Header, case_text: str, resume_text: str) -> tuple[Layout, list[Extent]]:
    """Return the layout of a file, and all its bytes but the checksum's and the cells'. This writes nothing."""
    grid, image = header.grid, SparseFile()
    components = () if grid.dimension == 1 else (grid.dimension,)
    shapes = {"rho": grid.cells, "rho_u": components + grid.cells, "rho_e": grid.cells, "R": grid.cells + grid.modes}
    if not grid.is_in_modes:
        shapes["w"] = grid.cells + grid.sizes
    offsets, ends = {}, []
    with h5py.File(image, "w", userblock_size=checksum.SIZE) as file:
        file.attrs.update(header.attributes())
        for name, text in {"case": case_text, "resume": resume_text}.items():
            data = np.frombuffer(text.encode(errors="backslashreplace"), np.uint8)
            file.create_dataset(name, data=data, track_times=False)
        for name, axis in zip(grid.names("x"), grid.axes, strict=True):
            file.create_dataset(name, data=axis.centres(), track_times=False)
        for name, shape in shapes.items():
            properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            kind = complex if name == "R" else float
            dataset = file.create_dataset(name, shape, kind, dcpl=properties, track_times=False)
            offsets[name] = dataset.id.get_offset()
            ends.append(offsets[name] + dataset.id.get_storage_size())
    # The metadata is whatever lies before, between and after the cells' datasets.
    starts = [checksum.SIZE, *sorted(ends)]
    stops = [*sorted(offsets.values()), image.size]
    between = [(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]
    return Layout(image.size, offsets), [(start, memoryview(image.content(start, stop))) for start, stop in between]


class _Shielded(files.Source):
    """Keeps a failed read from HDF5, which gets zeros, so that it can be raised afterwards with its cause."""

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        view, count = memoryview(buffer).cast("B"), 0
        try:
            count = super().readinto(view)
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)
        view[count:] = bytes(len(view) - count)
        return len(view)


def _open(source: _Shielded) -> h5py.File:
    try:
        return h5py.File(source, "r")
    except BaseException as error:
        # The frames hold HDF5's reference to the source. If that outlived Python, HDF5 would crash on the way out.
        traceback.clear_frames(error.__traceback__)
        raise


@contextlib.contextmanager
def reading(path: Path, advice: str = "", where: str = "") -> Iterator[h5py.File]:
    """Open a file. What was read from it counts only once the block has ended without an error."""
    name = files.shown(path)
    with files.reading(path, advice, where):
        found = files.status(path)
        if not (found and stat.S_ISREG(found.st_mode)):
            kind = "a folder" if found and stat.S_ISDIR(found.st_mode) else "none"
            raise InputError(f"{name}: expected a snapshot file, found {kind}{where}")
        with _Shielded(path) as source:
            try:
                with _open(source) as file:
                    if file.attrs["format_version"] > FORMAT_VERSION:
                        version = file.attrs["format_version"]
                        raise InputError(f"{name} has format version {version}; it needs a newer pvn")
                    yield file
            except files.ReadError:
                raise
            except (OSError, KeyError, RuntimeError, OverflowError) as error:  # the last is from a wild address
                raise InputError(f"{name} is not a whole pvn snapshot: {error}") from None
            finally:
                if source.failure:
                    raise source.failure


def text(file: h5py.File, name: str) -> str:
    return str(file[name][:].tobytes().decode())
