"""Two ways for one rank to put bytes into a file that exists. Each returns once they are synced, or raises OSError.

Nothing here is collective. MPI's collective open and parallel HDF5's open, flush and close all leave the other ranks
waiting when a call fails on one.
"""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from mpi4py import MPI

from pvn.results.state_file import Extent

_MOST_BYTES = 2**30  # in one call: MPI counts have 32 bits, and Linux writes under 2 GiB at a time
_LONGEST_NAME = 200  # Open MPI adds to a file's name in a buffer of 256 bytes, and aborts if that overflows
_DESCRIPTORS = Path("/proc/self/fd")


def write_plainly(path: Path, extents: Iterable[Extent]) -> None:
    with path.open("r+b", buffering=0) as file:
        for offset, data in in_parts(extents, _MOST_BYTES):
            _write_at(file.fileno(), offset, data)
        os.fsync(file.fileno())


def write_with_mpi(path: Path, extents: Iterable[Extent]) -> None:
    # MPI does not say why a call failed, and Open MPI ignores a failed close, which is where NFS reports a quota.
    # So the file is also open in the plain way throughout, and is synced and closed that way last.
    with path.open("r+b", buffering=0) as plain, _name_for_mpi(path) as name:
        offset, data = 0, memoryview(b"")
        try:
            file = MPI.File.Open(MPI.COMM_SELF, name, MPI.MODE_RDWR)
            try:
                status = MPI.Status()
                for offset, data in in_parts(extents, _MOST_BYTES):
                    file.Write_at(offset, [data, MPI.BYTE], status)
                    if status.Get_count(MPI.BYTE) != len(data):
                        raise MPI.Exception(MPI.ERR_IO)
                file.Sync()
            finally:
                file.Close()
        except MPI.Exception as error:
            _write_at(plain.fileno(), offset, data)  # if the disk is to blame, one of these says how
            os.fsync(plain.fileno())
            raise OSError(f"MPI-IO failed with '{' '.join(str(error).split())}'; PVN_HDF5=serial avoids it") from None
        os.fsync(plain.fileno())


def mpi_can_open(path: Path) -> bool:
    return _is_harmless(path) or _DESCRIPTORS.is_dir()


def _is_harmless(path: Path) -> bool:
    """Whether any MPI takes this name. ROMIO takes what comes before a colon for the type of a file system."""
    return str(path).isascii() and ":" not in str(path) and len(str(path)) <= _LONGEST_NAME


@contextlib.contextmanager
def _name_for_mpi(path: Path) -> Iterator[str]:
    """Yield the file's own name, or else a short one that leads through a descriptor of its folder."""
    if _is_harmless(path):
        yield str(path)
        return
    descriptor = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"{_DESCRIPTORS}/{descriptor}/{path.name}"
    finally:
        os.close(descriptor)


def in_parts(extents: Iterable[Extent], most_bytes: int) -> Iterator[Extent]:
    for offset, data in extents:
        for start in range(0, len(data), most_bytes):
            yield offset + start, data[start : start + most_bytes]


def _write_at(descriptor: int, offset: int, data: memoryview) -> None:
    while data:
        count = os.pwrite(descriptor, data, offset)
        if not count:
            raise OSError("the file system takes no more bytes")
        offset, data = offset + count, data[count:]
