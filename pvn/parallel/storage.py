"""The distributed state to a file and back. Every function is collective."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvn.case import Case
from pvn.parallel.slab import Slab
from pvn.parallel.team import Team
from pvn.physics.line import centres
from pvn.results import files, seal, state_file

_PIECE = 2**20  # coefficients in one message or one write


def driver() -> str:
    """PVN_HDF5=serial is for file systems on which MPI-IO is broken."""
    return "mpio" if h5py.get_config().mpi and os.environ.get("PVN_HDF5") != "serial" else "serial"


def write_state(
    path: Path, slab: Slab, case: Case, case_text: str, t: float, step: int, resume: dict[str, Any]
) -> None:
    """The file appears whole, or not at all."""
    team = slab.team
    partial = team.on_root(lambda: files.partial_name(path))
    try:
        with team.agreed(), files.writing(path):
            if team.is_root:
                state_file.create(partial, case, case_text, t, step, resume)
        parallel = team.size > 1 and not team.any(driver() != "mpio")
        (_write_together if parallel else _write_through_root)(partial, path, slab, case.mass)
        with team.agreed(), files.writing(path):
            digests = seal.digests(partial, team.rank, team.size)
        blocks = _merged(team, digests)
        with team.agreed(), files.writing(path):
            if team.is_root:
                seal.apply(partial, blocks)
                files.publish(partial, path)
    finally:
        if team.is_root:
            with contextlib.suppress(OSError):
                partial.unlink()


def is_whole(path: Path, team: Team) -> bool:
    """Whether the file is, to the byte, what was written."""
    try:
        digests = seal.digests(path, team.rank, team.size)
    except OSError:
        digests = {-1: b"unreadable"}
    blocks = _merged(team, digests)
    return team.on_root(lambda: -1 not in blocks and seal.matches(path, blocks))


def read_state(path: Path, slab: Slab) -> None:
    with slab.team.agreed(), state_file.reading(path) as file:
        for start, stop in _pieces(slab, slab.team.rank):
            slab.state[start - slab.first : stop - slab.first] = slab.basis.to_real(file["R"][start:stop])


def _merged(team: Team, digests: dict[int, bytes]) -> dict[int, bytes]:
    return {block: digest for share in team.comm.gather(digests) or [] for block, digest in share.items()}


def _pieces(slab: Slab, rank: int) -> Iterator[tuple[int, int]]:
    count, end = max(1, _PIECE // slab.grid.modes), int(slab.bounds[rank + 1])
    return ((start, min(start + count, end)) for start in range(slab.bounds[rank], end, count))


def _own(slab: Slab, start: int, stop: int) -> np.ndarray:
    return slab.state[start - slab.first : stop - slab.first]


def _write_piece(file: h5py.File, slab: Slab, mass: float, start: int, w: np.ndarray) -> None:
    x = centres(slab.grid, np.arange(start, start + len(w)))
    state_file.write_cells(file, start, x, w @ slab.basis.moments(mass), w * slab.basis.phases)


def _write_together(partial: Path, path: Path, slab: Slab, mass: float) -> None:
    team = slab.team
    with team.agreed(), files.writing(path):
        partial.open("r+b").close()  # a folder that only some nodes see would hang the collective open
    with team.agreed(), files.writing(path), h5py.File(partial, "r+", driver="mpio", comm=team.comm) as file:
        for start, stop in _pieces(slab, team.rank):
            _write_piece(file, slab, mass, start, _own(slab, start, stop))
    with team.agreed(), files.writing(path):
        files.sync(partial)


def _write_through_root(partial: Path, path: Path, slab: Slab, mass: float) -> None:
    team = slab.team

    def arrivals() -> Iterator[tuple[int, np.ndarray]]:
        yield from ((start, _own(slab, start, stop)) for start, stop in _pieces(slab, 0))
        for rank in range(1, team.size):
            for start, stop in _pieces(slab, rank):
                team.comm.Recv(w := np.empty((stop - start, slab.grid.modes)), rank)
                yield start, w

    with team.agreed(), files.writing(path):
        if not team.is_root:
            for start, stop in _pieces(slab, team.rank):
                team.comm.Ssend(_own(slab, start, stop), 0)
            return
        pieces = arrivals()
        try:
            with h5py.File(partial, "r+", locking=False) as file:
                for start, w in pieces:
                    _write_piece(file, slab, mass, start, w)
        finally:
            for _ in pieces:  # after a failure, the other ranks are still sending
                pass
