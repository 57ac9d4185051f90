"""Ghost cells of any width, which may reach past the next rank and round a periodic box.

The DMDA's own ghost update reaches only the next rank, and cannot be overlapped with work from Python.
"""

import time
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from pvn.parallel.slab import Slab


class Halo:
    """Fills `width` ghost cells on each side of the owned ones in `array`. Outside a zero boundary it leaves them.

    The array's first axis is the cells, with equally many ghosts at both ends. All calls are collective.
    """

    def __init__(self, slab: Slab, array: np.ndarray, width: int) -> None:
        self.slab, self.team, self.width = slab, slab.team, width
        me, offset = self.team.rank, (len(array) - slab.cells) // 2 - slab.first

        def ghost(start: int, stop: int) -> np.ndarray:
            return array[start + offset : stop + offset]

        def owned(start: int, stop: int) -> np.ndarray:
            return ghost(start % slab.grid.cells, (stop - 1) % slab.grid.cells + 1)

        self.copies, self.incoming, self.outgoing, self.requests = [], [], [], []
        needs = list(self._needs(me))
        for tag, (owner, start, stop) in enumerate(needs):
            if owner == me:
                self.copies.append((ghost(start, stop), owned(start, stop)))
            else:
                self.incoming.append((ghost(start, stop), buffer := np.empty_like(ghost(start, stop))))
                self.requests.append(self.team.comm.Recv_init(buffer.ravel("K"), owner, tag))
        for peer in sorted({owner for owner, _, _ in needs} - {me}):
            for tag, (owner, start, stop) in enumerate(self._needs(peer)):
                if owner == me:
                    self.outgoing.append((buffer := np.empty_like(owned(start, stop)), owned(start, stop)))
                    self.requests.append(self.team.comm.Send_init(buffer.ravel("K"), peer, tag))
        self.bytes = sum(buffer.nbytes for buffer, _ in self.outgoing)
        self.is_idle = not needs

    def _needs(self, rank: int) -> Iterator[tuple[int, int, int]]:
        """Yield a rank's ghost cells, in runs that have one owner."""
        bounds, grid = self.slab.bounds, self.slab.grid
        for start, end in (
            (bounds[rank] - self.width, bounds[rank]),
            (bounds[rank + 1], bounds[rank + 1] + self.width),
        ):
            if not grid.periodic:
                start, end = max(start, 0), min(end, grid.cells)
            while start < end:
                owner = int(np.searchsorted(bounds, start % grid.cells, "right")) - 1
                stop = min(end, start + bounds[owner + 1] - start % grid.cells)
                yield owner, int(start), int(stop)
                start = stop

    def start(self) -> None:
        began = time.perf_counter()
        for target, source in self.outgoing + self.copies:
            target[...] = source
        if self.requests:
            MPI.Prequest.Startall(self.requests)
        self.team.seconds["halo"] += time.perf_counter() - began

    def finish(self) -> None:
        began = time.perf_counter()
        if self.requests:
            MPI.Request.Waitall(self.requests)
            for target, source in self.incoming:
                target[...] = source
            self.team.counts["halo_exchanges"] += 1
            self.team.counts["halo_messages"] += len(self.outgoing)
            self.team.counts["halo_bytes"] += self.bytes
        self.team.seconds["halo"] += time.perf_counter() - began

    def exchange(self) -> None:
        if not self.is_idle:
            self.start()
            self.finish()

    def close(self) -> None:
        while self.requests:
            self.requests.pop().Free()
