"""The stages of src/stage.c and the stencils of src/drift.c, on one rank's cells."""

import ctypes

import numpy as np

from pvn.kernels.library import CACHE_LINE, DOUBLE_BYTES, Double, Int, Pointer, address, aligned, function, round_up

OVERRUN = 64  # how far past its last cell a row may be read: BLOCK of the widest variant, 8 vectors of 8 cells
TAP_MULTIPLE = 16  # of the weights in a stencil
_PANEL = 6  # PANEL of the C, which multiplies by this many rows of a matrix at a time
_BLOCK_ARRAYS = 4  # in the scratch space: the even, odd, real and imaginary parts


class _Shift(ctypes.Structure):
    """The struct `Shift` of src/interpolate.h, which explains the fields."""

    _fields_ = (("taps", Int), ("offsets", Pointer), ("weights", Pointer))


class _Stage(ctypes.Structure):
    """The struct `Stage` of src/stage.c, which explains the fields."""

    _fields_ = (
        ("nodes", Int),
        ("modes", Int),
        ("stride", Int),
        ("field_stride", Int),
        ("source", Pointer),
        ("shift", Pointer),
        ("into_y", Pointer),
        ("out_of_y", Pointer),
        ("force", Pointer),
        ("extra", Pointer),
        ("damping", Pointer),
        ("turns", Double),
        ("extra_turns", Double),
        ("target", Pointer),
        ("to_modes", Int),
        ("scratch", Pointer),
    )


def new_rows(rows: int, cells: int, ghosts: int = 0) -> np.ndarray:
    """Return zeroed rows of ghosts, cells and ghosts that the kernels may overrun. `ghosts` is a multiple of 8."""
    length = cells + 2 * ghosts
    # An odd number of cache lines, so that rows do not evict each other.
    stride = round_up(length, 2 * CACHE_LINE) + CACHE_LINE
    return aligned(rows, stride, guard=OVERRUN)[:, :length]


def row_stride(rows: np.ndarray) -> int:
    return int(rows.strides[0] // DOUBLE_BYTES)


def pack(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Return the two square halves of a folded matrix, in the order in which the kernel reads them.

    Entry [half, n, k, i] is that half's entry [n·PANEL + i, k], or zero below its last row.
    """
    size = len(even)
    padded = np.zeros((2, round_up(size, _PANEL), size))
    padded[0, :size], padded[1, :size] = even, odd
    panels = padded.reshape(2, -1, _PANEL, size)
    return np.ascontiguousarray(panels.swapaxes(2, 3))


class Shift:
    """Row q of the result, in cell j, is Σ_t weights[q, t] · source[q, j + offsets[q] + t].

    The number of taps t is a multiple of 16. `reach` is the farthest that any of them lies from j, in cells.
    """

    def __init__(self, offsets: np.ndarray, weights: np.ndarray) -> None:
        self.offsets = np.ascontiguousarray(offsets, np.int64)
        self.weights = np.ascontiguousarray(weights, float)
        taps = weights.shape[1]
        self.reach = int(max(-offsets.min(), offsets.max() + taps - 1))
        self._data = _Shift(taps=taps, offsets=address(self.offsets), weights=address(self.weights))
        self.pointer = ctypes.addressof(self._data)
        self._apply = function("shift", Pointer, Int, Int, Pointer, Int, Pointer, Int)
        self._drift = function("drift", Pointer, Int, Int, Pointer, Int, Pointer)
        self._difference = function("difference", Pointer, Int, Int, Pointer, Pointer, Int)

    def apply(self, source: np.ndarray, target: np.ndarray) -> None:
        """Here and below, arrays start at the first cell of rows from `new_rows`."""
        rows, cells = target.shape
        self._apply(self.pointer, rows, cells, address(source), row_stride(source), address(target), row_stride(target))

    def apply_in_place(self, rows: np.ndarray) -> None:
        count, cells = rows.shape
        line = aligned(1, cells + self.weights.shape[1] + OVERRUN)
        self._drift(self.pointer, count, cells, address(rows), row_stride(rows), address(line))

    def add_pairs(self, source: np.ndarray, target: np.ndarray) -> None:
        """Set row q of the n in the target to the sum of the stencils q and n + q, both on the one row `source`."""
        self._difference(self.pointer, *target.shape, address(source), address(target), row_stride(target))


class Forced:
    """A kernel that kicks, whose struct has the fields `turns`, `extra` and `extra_turns`."""

    _data: ctypes.Structure

    def add_force(self, extra: np.ndarray, amplitude: float) -> None:
        """From now on, add amplitude · extra to the force. The caller keeps `extra` alive."""
        self._data.extra = address(extra)
        self._data.extra_turns = amplitude * self._data.turns


class Stage(Forced):
    """One prepared call of the kernel: a drift and a kick. With f₊ and f₋ the shifted source at the nodes ±p,

        even, odd = (f₊ ± f₋)/2
        R = damping · exp(−i · duration · force) · (into_y[0] even + i · into_y[1] odd)
        even, odd = out_of_y[0] Re R, out_of_y[1] Im R

    and the target at ±p is even ± odd. Where the source or the target holds modes, `even` and `odd` are those.
    The matrices are from `pack`. Node rows are from `new_rows`, as views that start at the first owned cell.
    """

    def __init__(
        self,
        *,
        source: np.ndarray,
        shift: Shift | None,
        into_y: np.ndarray,
        force: np.ndarray,
        duration: float,
        damping: np.ndarray | None,
        out_of_y: np.ndarray,
        target: np.ndarray,
        to_modes: bool,
        scratch: np.ndarray,
    ) -> None:
        """Without a shift, `source` is cells × modes; with `to_modes`, `target` is."""
        self._keep = (source, shift, into_y, out_of_y, force, damping, target, scratch)  # the struct has only addresses
        self.shift, self.duration = shift, duration
        if to_modes:
            node_rows, mode_rows = source, target
        else:  # a stage between two others has node rows on both sides, and ignores `modes`
            node_rows, mode_rows = target, source
        self._data = _Stage(
            nodes=len(force),
            modes=mode_rows.shape[1],
            stride=row_stride(node_rows),
            field_stride=row_stride(force),
            source=address(source),
            shift=None if shift is None else shift.pointer,
            into_y=address(into_y),
            out_of_y=address(out_of_y),
            force=address(force),
            damping=None if damping is None else address(damping),
            turns=duration / (2 * np.pi),
            target=address(target),
            to_modes=to_modes,
            scratch=address(scratch),
        )
        self._pointer = ctypes.addressof(self._data)
        self._run = function("stage", Pointer, Int, Int)

    def run(self, first: int, last: int) -> None:
        """Fill the target in the cells first … last − 1."""
        self._run(self._pointer, first, last)


def new_scratch(nodes: int) -> np.ndarray:
    """Return the kernel's room for one block of cells. Stages may share it."""
    return aligned(_BLOCK_ARRAYS * round_up(nodes, _PANEL), OVERRUN)
