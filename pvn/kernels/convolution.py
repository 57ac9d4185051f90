"""The convolutions of src/convolve.c, along lines of cells that may lie in several pieces."""

import ctypes
import math
from collections.abc import Sequence

import numpy as np

from pvn.kernels.fourier import Passes, radices
from pvn.kernels.library import CACHE_LINE, DOUBLE_BYTES, Int, Pointer, address, aligned, function, round_up
from pvn.kernels.plane_kick import line_offsets

GROUP = CACHE_LINE  # numbers of a cell that travel together
_COMPLEX = 2 * GROUP  # doubles in a complex vector of the widest variant
_BATCH_BYTES = 16384  # FITS_FIRST_CACHE of src/fft.h
_OTHER_PASSES = 2  # the copies and the product cost about as much as so many passes of a transform
_SHORTEST = 4  # cells in a transform


class Piece(ctypes.Structure):
    """The struct `Piece` of src/convolve.c, which explains the fields."""

    _fields_ = (
        ("start", Pointer),
        ("cells", Int),
        ("lines", Int),
        ("offsets", Pointer),
        ("group_step", Int),
        ("is_buffer", Int),
    )

    def __init__(self, array: np.ndarray, offsets: np.ndarray, group_step: int, is_buffer: bool) -> None:
        lines, cells = offsets.shape
        self._keep = (array, np.ascontiguousarray(offsets, np.int64))  # the struct has only addresses
        super().__init__(address(array), cells, lines, address(self._keep[1]), group_step, is_buffer)

    @classmethod
    def of_state(cls, state: np.ndarray, a: int, is_woven: bool = False) -> "Piece":
        """Return the lines along axis a of a state from `new_cells`."""
        offsets, group_step = line_offsets(state.shape, is_woven)
        return cls(state, np.moveaxis(offsets, a, 1), group_step, is_buffer=False)

    @classmethod
    def of_buffer(cls, buffer: np.ndarray, lines: int, cells: int) -> "Piece":
        """Return the lines of a buffer that holds [group, line, cell, number in the group]."""
        return cls(
            buffer, GROUP * np.arange(lines * cells).reshape(lines, cells), lines * cells * GROUP, is_buffer=True
        )


class _Convolution(ctypes.Structure):
    """The struct `Convolution` of src/convolve.c, which explains the fields."""

    _fields_ = (
        ("n", Int),
        ("passes", Pointer),
        ("positions", Pointer),
        ("factors", Pointer),
        ("kernel_of", Pointer),
        ("batch", Int),
        ("scratch", Pointer),
    )


class _Sweep(ctypes.Structure):
    """The struct `Sweep` of src/convolve.c, which explains the fields."""

    _fields_ = (("convolution", Pointer), ("pieces", Pointer), ("piece_count", Int))


def is_fast_length(length: int) -> bool:
    """Whether the kernel can transform so many cells: an even number with no prime factor above 5."""
    return length >= _SHORTEST and length % 2 == 0 and pow(2 * 3 * 5, length.bit_length(), length) == 0


def fast_length(least: int) -> int:
    """Return the length of at least so many cells that takes the least work."""
    lengths = filter(is_fast_length, range(least, 2 * least + _SHORTEST))
    return min(lengths, key=lambda length: length * (len(radices(length // 2)) + _OTHER_PASSES))


def count_groups(state: np.ndarray) -> int:
    return round_up(math.prod(state.shape[2:]), GROUP) // GROUP


class Convolution:
    """Sets w_i ← Σ_j kernel[(i − j) mod length] w_j along a line, with the row `kernel_of[k1, k2]` of the kernels.

    With H the transform of a kernel of length 2n, s and d = (H[k] ± H[k + n])/2, and θ = πk/n, the factors of the C are

        a = (s − d sin θ)/n,      b = i d cos θ/n.
    """

    def __init__(self, kernels: np.ndarray, kernel_of: np.ndarray) -> None:
        n = kernels.shape[1] // 2
        response, angles = np.fft.fft(kernels), np.pi * np.arange(n) / n
        s, d = (response[:, :n] + response[:, n:]) / 2, (response[:, :n] - response[:, n:]) / 2
        self._factors = np.ascontiguousarray(np.stack([s - d * np.sin(angles), 1j * d * np.cos(angles)], axis=-1) / n)
        self._kernel_of = np.pad(kernel_of.ravel(), (0, GROUP)).astype(np.int64)
        self._passes = Passes(n)
        batch = max(_BATCH_BYTES // (n * _COMPLEX * DOUBLE_BYTES), 1)
        self._scratch = aligned((2 + batch) * n, _COMPLEX)
        self._data = _Convolution(
            n=n,
            passes=self._passes.pointer,
            positions=address(self._passes.positions),
            factors=address(self._factors),
            kernel_of=address(self._kernel_of),
            batch=batch,
            scratch=address(self._scratch),
        )
        self.pointer = ctypes.addressof(self._data)


class Sweeps:
    """One prepared call of the kernel: some convolutions, each with the pieces that make up its lines, in order."""

    def __init__(self, sweeps: Sequence[tuple[Convolution, Sequence[Piece]]]) -> None:
        copies = [(convolution, (Piece * len(pieces))(*pieces)) for convolution, pieces in sweeps]
        structs = (_Sweep(each.pointer, ctypes.addressof(pieces), len(pieces)) for each, pieces in copies)
        self._keep = (sweeps, copies)  # the structs have only addresses
        self._data = (_Sweep * len(sweeps))(*structs)
        self._run = function("convolve", Pointer, Int, Int, Int)

    def run(self, groups: range) -> None:
        self._run(self._data, len(self._data), groups.start, groups.stop)


class GroupCopier:
    """Copies groups between two pieces of one shape."""

    def __init__(self) -> None:
        self._run = function("copy_groups", Pointer, Pointer, Int, Int)

    def __call__(self, source: Piece, target: Piece, groups: range) -> None:
        self._run(ctypes.addressof(source), ctypes.addressof(target), groups.start, groups.stop)
