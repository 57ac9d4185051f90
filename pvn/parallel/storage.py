"""The distributed state to a file and back. Every public function but `driver` is collective.

A path must be absolute, since ranks can have different working folders.
"""

import contextlib
import itertools
import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import h5py
import numpy as np

from pvn.parallel import writers
from pvn.parallel.communicator import Communicator
from pvn.parallel.shared_folder import where
from pvn.parallel.subdomain import Subdomain
from pvn.results import checksum, files, frame_file, state_file
from pvn.results.partial_trace import partial_traces
from pvn.results.state_file import Block, Extent, Header, Layout

_PIECE = 2**20  # coefficients that are converted and written at a time
_SMALL_PIECE = 2**18  # the same for a state in modes, which needs no matrix to be made for each piece
_MESSAGE = 2**24  # the most bytes in one message to the first rank
UNREAD = "Nothing was changed. Try --restart again; if the file is lost for good, first move it out of the folder"


def driver() -> str:
    """Return "mpio" if each rank writes its own cells, and "serial" if the first writes them all.

    An h5py built with MPI is the sign that MPI-IO is in use here. PVN_HDF5=serial is for where it is broken.
    """
    return "mpio" if h5py.get_config().mpi and os.environ.get("PVN_HDF5") != "serial" else "serial"


def write_state(path: Path, subdomain: Subdomain, header: Header, case_text: str, resume_text: str) -> None:
    """The file appears only once it has been read back and found to hold what was in memory."""

    def extents(layout: Layout) -> Iterator[Extent]:
        for block, w in _own_pieces(subdomain):
            yield from layout.extents(subdomain.grid, block, w)

    _write(path, subdomain.comm, lambda: state_file.lay_out(header, case_text, resume_text), extents)


def write_frame(path: Path, subdomain: Subdomain, header: Header, case_text: str) -> None:
    """As `write_state`. The ranks add up their shares of the reduced states, and each writes its own cells."""
    grid, comm, state = subdomain.grid, subdomain.comm, subdomain.state
    reduced, w_unit = [], 1.0
    if grid.dimension == 1:  # single precision has too little range for some units
        w_unit = float(comm.max([state.max(), -state.min()]).max()) or 1.0
    else:
        with comm.shared_errors():
            shares = partial_traces(grid, _own_pieces(subdomain))
        reduced = [comm.sum(share) for share in shares]

    def extents(layout: Layout) -> Iterator[Extent]:
        for block, w in _own_pieces(subdomain):
            yield from frame_file.extents(layout, grid, block, w, w_unit)

    _write(path, comm, lambda: frame_file.lay_out(header, case_text, reduced, w_unit), extents)


def _write(
    path: Path,
    comm: Communicator,
    lay_out: Callable[[], tuple[Layout, list[Extent]]],
    own_extents: Callable[[Layout], Iterable[Extent]],
) -> None:
    """`lay_out` is called on the first rank alone. Neither function may be collective."""
    output = _Output(path, comm)
    try:
        extents = own_extents(comm.on_root(lambda: output.create(*lay_out())))
        if comm.size > 1 and not comm.any(driver() != "mpio" or not writers.mpi_can_open(output.partial)):
            output.write_together(extents)
        else:
            output.write_through_root(extents)
        output.verify_and_publish()
    except BaseException:
        if comm.is_root:
            files.discard(output.partial)
        raise


class _Output:
    """A file on its way to the disk, with the receipts for what this rank has written to it."""

    def __init__(self, path: Path, comm: Communicator) -> None:
        self.path, self.comm = path, comm
        self.partial = self.comm.on_root(lambda: files.partial_name(path))
        self.receipts: list[checksum.Receipt] = []

    def create(self, layout: Layout, metadata: list[Extent]) -> Layout:
        """Make the file, with all but the cells. This is for the first rank alone."""
        with self._writing(), self.partial.open("xb") as file:
            file.truncate(layout.size)
            for offset, data in self._receipted(metadata):
                file.seek(offset)
                file.write(data)
        return layout

    def write_together(self, extents: Iterable[Extent]) -> None:
        with self.comm.shared_errors(), self._writing():
            writers.write_with_mpi(self.partial, self._receipted(extents))

    def write_through_root(self, extents: Iterable[Extent]) -> None:
        comm = self.comm
        with comm.shared_errors():  # before anything is sent, so that the first rank can always receive
            inbox = np.empty(_MESSAGE if comm.is_root and comm.size > 1 else 0, np.uint8)
        with comm.shared_errors(), self._writing():
            if not comm.is_root:
                self._send(self._receipted(extents))
                return
            arrivals = self._receive(inbox)
            try:
                writers.write_plainly(self.partial, itertools.chain(self._receipted(extents), arrivals))
            finally:
                for _ in arrivals:  # after a failure, the other ranks are still sending
                    pass

    def _send(self, extents: Iterable[Extent]) -> None:
        """Announce each extent by its offset and length, and the end by None, which is sent after a failure too."""
        try:
            for offset, data in writers.in_parts(extents, _MESSAGE):
                self.comm.mpi.ssend((offset, len(data)), 0)
                self.comm.mpi.Send(data, 0)
        finally:
            self.comm.mpi.ssend(None, 0)

    def _receive(self, inbox: np.ndarray) -> Iterator[Extent]:
        for rank in range(1, self.comm.size):
            while announced := self.comm.mpi.recv(source=rank):
                offset, length = announced
                self.comm.mpi.Recv(inbox[:length], rank)
                yield offset, inbox[:length].data

    def verify_and_publish(self) -> None:
        # Blocks are dealt out in turn, so most are read back by another rank than the one that wrote them.
        comm = self.comm
        outgoing: list[list[checksum.Receipt]] = [[] for _ in range(comm.size)]
        for receipt in self.receipts:
            outgoing[receipt.block % comm.size].append(receipt)
        written = defaultdict(list)
        for share in comm.mpi.alltoall(outgoing):
            for receipt in share:
                written[receipt.block].append(receipt)
        with comm.shared_errors(), self._writing(name_rank=False):
            digests = checksum.checked_digests(self.partial, written)
        blocks = _merged(comm, digests)
        with comm.shared_errors(), self._writing():
            if comm.is_root:
                checksum.apply(self.partial, blocks)
                files.publish(self.partial, self.path)

    def _receipted(self, extents: Iterable[Extent]) -> Iterator[Extent]:
        for offset, data in extents:
            self.receipts += checksum.receipts(offset, data)
            yield offset, data

    def _writing(self, name_rank: bool = True) -> contextlib.AbstractContextManager[None]:
        return files.writing(self.path, where=where(self.comm) if name_rank and not self.comm.is_root else "")


def is_whole(path: Path, comm: Communicator) -> bool:
    """Whether the file is, to the byte, what was written. If it cannot be read, that is an error and not a no."""
    with comm.shared_errors(), files.reading(path, UNREAD, where(comm)):
        digests = checksum.digests(path, comm.rank, comm.size)
    blocks = _merged(comm, digests)

    def judge() -> bool:
        with files.reading(path, UNREAD):
            stored = checksum.stored(path)
            if stored == checksum.computed(blocks):
                return True
            # Damage is in the file, and so reads the same a second time, and on one rank as on all.
            if (checksum.stored(path), checksum.digests(path)) != (stored, blocks):
                raise OSError("two readings of it differ")
            return False

    return comm.on_root(judge)


def read_state(path: Path, subdomain: Subdomain) -> None:
    with subdomain.comm.shared_errors(), state_file.reading(path, UNREAD, where(subdomain.comm)) as file:
        for block, w in _own_pieces(subdomain):
            w[:] = state_file.read_cells(file, subdomain.grid, block)


def _merged(comm: Communicator, digests: dict[int, bytes]) -> dict[int, bytes]:
    """Return the digests of all ranks, on the first."""
    return {block: digest for share in comm.mpi.gather(digests) or [] for block, digest in share.items()}


def _own_pieces(subdomain: Subdomain) -> Iterator[tuple[Block, np.ndarray]]:
    """Yield each of this rank's pieces as an index into the whole box, with a view of its state."""
    grid, corner = subdomain.grid, [cells.start for cells in subdomain.cells]
    piece = min(_PIECE, _SMALL_PIECE) if grid.is_in_modes else _PIECE
    for block in state_file.blocks(subdomain.cells, piece // math.prod(grid.sizes)):
        local = tuple(slice(part.start - first, part.stop - first) for part, first in zip(block, corner, strict=True))
        yield block, subdomain.state[local]
