"""A convolution along a whole axis that is cut between ranks, by messages.

The ranks that are in line trade cells for momenta: each gets whole lines of some of the numbers of a
cell, convolves those, and sends them back. That goes in rounds of about 1 MB, with no second copy of the state.
With P ranks in line, a rank sends 2 (P − 1)/P of its state, in 2 (P − 1) messages a round.
"""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from mpi4py import MPI

from pvn.kernels.convolution import GROUP, Convolution, GroupCopier, Piece, Sweeps, count_groups
from pvn.kernels.library import DOUBLE_BYTES, aligned
from pvn.parallel.subdomain import Subdomain

_ROUND_BYTES = 2**20  # of the lines that a rank convolves in a round, unless one group has more. Empirical
_IN_FLIGHT = 3  # rounds: one on its way out, one being convolved, and one on its way back
_OUT_TAG, _BACK_TAG = 30001, 30002  # above those of any halo


def buffer_bytes(cells: tuple[int, ...]) -> float:
    """Return the most that a rank's buffers take: on each axis, one for either direction in each round in flight."""
    return len(cells) * 2 * _IN_FLIGHT * max(_ROUND_BYTES, math.prod(cells) * GROUP * DOUBLE_BYTES / 2)


@dataclass(frozen=True)
class _Buffer:
    """Room for the groups of one round, in one rank's cells."""

    groups: np.ndarray  # a row for each
    piece: Piece

    @classmethod
    def of(cls, groups: int, lines: int, cells: int) -> "_Buffer":
        rows = aligned(groups, lines * cells * GROUP)
        return cls(rows, Piece.of_buffer(rows, lines, cells))


@dataclass
class _Slot:
    """The buffers and the open messages of a round in flight. The buffers are listed by the other rank's block."""

    mine: dict[int, _Buffer]  # this rank's cells, of the other's groups
    theirs: dict[int, _Buffer]  # the other's cells, of this rank's groups
    requests: list[Any] = field(default_factory=list)


class Transpose:
    """The exchanges along one cut axis a."""

    def __init__(self, subdomain: Subdomain, a: int) -> None:
        self.comm, self.me, self.copy = subdomain.comm, int(subdomain.position[a]), GroupCopier()
        self.blocks, lines = subdomain.blocks[a], subdomain.shape[1 - a]
        others = [(self.me + step) % self.blocks for step in range(1, self.blocks)]
        self.ranks = {block: subdomain.rank_along(a, block) for block in others}

        cells, groups = np.diff(subdomain.bounds[a]).tolist(), count_groups(subdomain.state)
        most = min(max(_ROUND_BYTES // (sum(cells) * lines * GROUP * DOUBLE_BYTES), 1), math.ceil(groups / self.blocks))
        rounds = math.ceil(groups / (most * self.blocks))
        # The last round shares out what is left.
        edges = list(range(0, (rounds - 1) * most * self.blocks + 1, most))
        edges += [edges[-1] + (groups - edges[-1]) * (block + 1) // self.blocks for block in range(self.blocks)]
        shares = list(itertools.starmap(range, itertools.pairwise(edges)))
        self.rounds = [shares[first : first + self.blocks] for first in range(0, len(shares), self.blocks)]
        self.slots = [
            _Slot(
                mine={block: _Buffer.of(most, lines, cells[self.me]) for block in others},
                theirs={block: _Buffer.of(most, lines, cells[block]) for block in others},
            )
            for _ in range(min(_IN_FLIGHT, rounds))
        ]

    def prepare(self, convolution: Convolution, own: Piece, before: Sweeps | None) -> Callable[[], None]:
        """Return a collective action that convolves the `own` cells. It runs `before` on a group as that sets out."""
        sweeps = [
            Sweeps([(convolution, [own if b == self.me else slot.theirs[b].piece for b in range(self.blocks)])])
            for slot in self.slots
        ]

        def action() -> None:
            count = len(self.rounds)
            for n in range(count + _IN_FLIGHT - 1):
                if n < count:
                    self._send_out(n, own, before)
                if 0 <= n - 1 < count:
                    self._convolve(n - 1, sweeps[(n - 1) % _IN_FLIGHT])
                if n >= 2:
                    self._take_back(n - 2, own)
            self.comm.counts["halo_exchanges"] += 2

        return action

    def _send_out(self, n: int, own: Piece, before: Sweeps | None) -> None:
        slot, shares = self.slots[n % _IN_FLIGHT], self.rounds[n]
        if before:
            before.run(range(shares[0].start, shares[-1].stop))
        began = time.perf_counter()
        for block, buffer in slot.mine.items():
            self.copy(own, buffer.piece, shares[block])
            self._receive(slot, slot.theirs[block], shares[self.me], block, _OUT_TAG)
            self._send(slot, buffer, shares[block], block, _OUT_TAG)
        self.comm.seconds["halo"] += time.perf_counter() - began

    def _convolve(self, n: int, sweeps: Sweeps) -> None:
        slot, shares = self.slots[n % _IN_FLIGHT], self.rounds[n]
        self._wait(slot)
        sweeps.run(shares[self.me])
        began = time.perf_counter()
        for block, buffer in slot.theirs.items():
            self._receive(slot, slot.mine[block], shares[block], block, _BACK_TAG)
            self._send(slot, buffer, shares[self.me], block, _BACK_TAG)
        self.comm.seconds["halo"] += time.perf_counter() - began

    def _take_back(self, n: int, own: Piece) -> None:
        slot, shares = self.slots[n % _IN_FLIGHT], self.rounds[n]
        self._wait(slot)
        began = time.perf_counter()
        for block, buffer in slot.mine.items():
            self.copy(buffer.piece, own, shares[block])
        self.comm.seconds["halo"] += time.perf_counter() - began

    def _send(self, slot: _Slot, buffer: _Buffer, groups: range, block: int, tag: int) -> None:
        if groups:
            message = buffer.groups[: len(groups)]
            slot.requests.append(self.comm.mpi.Isend(message, self.ranks[block], tag))
            self.comm.counts["halo_messages"] += 1
            self.comm.counts["halo_bytes"] += message.nbytes

    def _receive(self, slot: _Slot, buffer: _Buffer, groups: range, block: int, tag: int) -> None:
        if groups:
            slot.requests.append(self.comm.mpi.Irecv(buffer.groups[: len(groups)], self.ranks[block], tag))

    def _wait(self, slot: _Slot) -> None:
        began = time.perf_counter()
        MPI.Request.Waitall(slot.requests)
        slot.requests.clear()
        self.comm.seconds["halo"] += time.perf_counter() - began
