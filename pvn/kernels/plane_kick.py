"""The kick of src/plane_kick.c, on one rank's cells, and the arrays that it works on."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pvn.kernels.fourier import Absorption
from pvn.kernels.library import CACHE_LINE, DOUBLE_BYTES, Double, Int, Pointer, address, aligned, function, round_up

_WIDEST = 8  # LANES of any variant: the cells that the kernel takes together, and the numbers that it may overrun
_PARTS = 4  # of a quad
_LINES = 4  # in the scratch space, beside the tile


class _KickAxis(ctypes.Structure):
    """The struct `KickAxis` of src/plane_kick.c, which explains the fields."""

    _fields_ = (("modes", Int), ("into_y", Pointer), ("out_of_y", Pointer))


class _PlaneKick(ctypes.Structure):
    """The struct `PlaneKick` of src/plane_kick.c, which explains the fields."""

    _fields_ = (
        ("axes", _KickAxis * 2),
        ("state", Pointer),
        ("stride", Int),
        ("from_nodes", Int),
        ("to_nodes", Int),
        ("terms", Int),
        ("forces", Pointer),
        ("turns", Pointer),
        ("absorption", Pointer),
        ("gentle_rate", Double),
        ("gentle_time", Double),
        ("strong_time", Double),
        ("scratch", Pointer),
    )


def cell_stride(modes: tuple[int, ...]) -> int:
    """Return the doubles from cell to cell: an odd number of cache lines, so that cells do not evict each other."""
    lines = round_up(round_up(modes[0], 2) * modes[1], CACHE_LINE) // CACHE_LINE
    return (lines | 1) * CACHE_LINE


def new_cells(
    cells: tuple[int, ...], modes: tuple[int, ...], zeros: Callable[[int, int], np.ndarray] = aligned
) -> np.ndarray:
    """Return zeros w[j1, j2, k1, k2], in that order in memory, with room after each cell and after the last."""
    count = math.prod(cells)
    storage = zeros(round_up(count, _WIDEST), cell_stride(modes))
    return storage[:count, : math.prod(modes)].reshape(cells + modes)


def line_offsets(shape: tuple[int, ...], is_woven: bool) -> tuple[np.ndarray, int]:
    """Return the doubles from the start to the first cache line of each cell, and from each of its lines to the next.

    At the nodes in p, a few cells at a time are woven together line by line, as src/plane_kick.c describes.
    """
    together = function("woven_cells", result=Int)() if is_woven else 1
    block, place = np.divmod(np.arange(math.prod(shape[:2])).reshape(shape[:2]), together)
    return block * together * cell_stride(shape[2:]) + place * CACHE_LINE, together * CACHE_LINE


def woven_sums(state: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return Σ_k weights[k1, k2] w[j1, j2, k1, k2] in each cell of a woven state."""
    count, weights = math.prod(state.shape[:2]), np.ascontiguousarray(weights, float)
    sums, run = np.empty(round_up(count, _WIDEST)), function("woven_sums", Pointer, Int, Int, Pointer, Int, Pointer)
    run(address(state), cell_stride(state.shape[2:]), count, address(weights), weights.size, address(sums))
    return sums[:count].reshape(state.shape[:2])


def new_table(cells: tuple[int, ...], nodes: tuple[int, ...]) -> np.ndarray:
    """Return zeros for a function at the nodes y1, y2 ≥ 0, indexed by [j1, j2, y2, 0 for +y2 or 1 for −y2, y1]."""
    count = math.prod(cells)
    storage = aligned(round_up(count, _WIDEST), 2 * math.prod(nodes), guard=_WIDEST)
    return storage[:count].reshape(*cells, nodes[1], 2, nodes[0])


def new_tile(modes: tuple[int, ...]) -> np.ndarray:
    """Return the kernel's scratch space. Kicks may share it."""
    pairs = [(count + 1) // 2 for count in modes]
    return aligned(_LINES * (_PARTS * max(pairs) + 2 * CACHE_LINE) + pairs[1] * (_PARTS * pairs[0] + 1), _WIDEST)


class Passage(NamedTuple):
    """The way to the nodes in y, or from them."""

    matrices: Sequence[np.ndarray]  # for each axis, the even half and the odd, with the shape (2, pairs, pairs)
    folds: bool  # whether the state on the other side is woven and at the nodes ±p, and not in the modes


class PlaneKick:
    """One prepared call of the kernel. With the four parts of a cell, by their parity in each axis,

        part ← into_y[0][parity 1] · part · into_y[1][parity 2]ᵀ
        R(y1, ±y2) = (ee ∓ oo) + i (oe ± eo)
        R ← R exp(−i · duration · Σ amplitude · force − the absorption's exponent)

    and the parts of that R go back by `out_of_y`. A passage that folds takes sums and differences of each pair.
    The state is from `new_cells`, and the forces and rates are from `new_table`.
    """

    def __init__(
        self,
        *,
        state: np.ndarray,
        into_y: Passage,
        out_of_y: Passage,
        forces: Sequence[np.ndarray],
        duration: float,
        rates: np.ndarray | None,
        absorption: Absorption,
        tile: np.ndarray,
    ) -> None:
        first_back, second_back = out_of_y.matrices
        matrices = (*into_y.matrices, first_back / 2, second_back)  # the kernel doubles R
        columns = [np.ascontiguousarray(halves.swapaxes(1, 2)) for halves in matrices]
        addresses = np.array([address(force) for force in forces], np.uintp)
        self._keep = (state, columns, forces, addresses, rates, tile)  # the struct has only addresses
        self._full_turns = duration / (2 * np.pi)
        self._turns = np.full(len(forces), self._full_turns)
        self._cells, modes = math.prod(state.shape[:2]), state.shape[2:]
        axes = (_KickAxis(modes[a], address(columns[a]), address(columns[2 + a])) for a in range(2))
        assert state.shape[1] == 1 or state.strides[1] == cell_stride(modes) * DOUBLE_BYTES
        self._data = _PlaneKick(
            axes=(_KickAxis * 2)(*axes),
            state=address(state),
            stride=cell_stride(modes),
            from_nodes=into_y.folds,
            to_nodes=out_of_y.folds,
            terms=len(forces),
            forces=address(addresses),
            turns=address(self._turns),
            absorption=None if rates is None else address(rates),
            gentle_rate=absorption.gentle_rate,
            gentle_time=absorption.gentle_time,
            strong_time=absorption.strong_time,
            scratch=address(tile),
        )
        self._run = function("plane_kick", Pointer, Int)

    def run(self, amplitudes: Sequence[float]) -> None:
        """Kick every cell, with an amplitude for each force."""
        self._turns[:] = np.multiply(amplitudes, self._full_turns)
        self._run(ctypes.addressof(self._data), self._cells)
