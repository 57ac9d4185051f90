"""The operator B of src/schur.c, on one rank's cells."""

import ctypes

import numpy as np

from pvn.kernels.library import Double, Int, Pointer, address, aligned, function, round_up

_VECTORS = ("solution", "residual", "direction", "image", "projected")


class _Schur(ctypes.Structure):
    _fields_ = (
        *((name, Int) for name in ("length", "reach")),
        *(
            (name, Pointer)
            for name in ("stencil", "same", "lower", "band", "middle", "width", "scratch", *_VECTORS, "sums")
        ),
        *((name, Int) for name in ("first_owned", "last_owned")),
    )


class _Halves(ctypes.Structure):
    _fields_ = (("even", Pointer), ("odd", Pointer), ("row", Int), ("step", Int))


Halves = tuple[np.ndarray, np.ndarray]  # real views of the even and of the odd modes, with the same strides


def transfer(source: Halves, target: Halves, alternate: bool, factor: float = 1.0, keep: float = 0.0) -> float:
    """Set target = ±factor · source + keep · target, and return |source|². `alternate` negates every other column."""
    cells, modes = len(source[0]), source[0].shape[1] + source[1].shape[1]
    views = [
        _Halves(address(even), address(odd), even.strides[0] // 8, even.strides[1] // 8)
        for even, odd in (source, target)
    ]
    run = function("transfer", Int, Int, Pointer, Pointer, Int, Double, Double, result=Double)
    return float(run(cells, modes, *map(ctypes.addressof, views), alternate, factor, keep))


def row_length(modes: int) -> int:
    """Return how many numbers are stored for the even, or the odd, modes of a cell."""
    return round_up((modes + 1) // 2 + 2, 16)


def new_band(widths: np.ndarray, modes: int) -> np.ndarray:
    """Return zeroed diagonals: 2·widths[j] rows for each cell j in turn."""
    return aligned(2 * int(widths.sum()), row_length(modes), guard=row_length(modes))


class SchurKernel:
    """Every array has a row for each cell, ghosts included, and a range of cells is a range of rows."""

    def __init__(self, modes: int, stencil: np.ndarray, widths: np.ndarray, band: np.ndarray, owned: range) -> None:
        """`stencil` is the x difference, divided by mass and scale."""
        self.rows, self.length, self.band = len(widths), row_length(modes), band
        vectors = aligned(6 * (self.rows + 1), self.length, guard=self.length).reshape(6, -1, self.length)[:, :-1]
        self.solution, self.residual, self.direction, self.image, self.projected, self.odd = vectors
        self.sums = np.zeros(2)
        m = np.arange(self.length)
        self._arrays = {
            "stencil": np.ascontiguousarray(stencil, dtype=float),
            "same": np.sqrt(m + 0.5) * (m < modes // 2),
            "lower": np.sqrt(m) * (m < (modes + 1) // 2),
            "band": band,
            "middle": 2 * np.cumsum(widths, dtype=np.int64) - widths,
            "width": widths.astype(np.int64),
            "scratch": aligned(1, self.length),
            **{name: getattr(self, name) for name in (*_VECTORS, "sums")},
        }
        pointers = {name: address(array) for name, array in self._arrays.items()}
        self._data = _Schur(
            length=self.length, reach=len(stencil), first_owned=owned.start, last_owned=owned.stop, **pointers
        )
        self._pointer = ctypes.addressof(self._data)
        self._multiply = function("multiply", Pointer, Int, Int, Pointer, Pointer, Double, Int)
        self._project = function("project", Pointer, Int, Int)
        self._update = function("update", Pointer, Int, Int, Double, Double, Double, Int)

    def narrow(self, widths: np.ndarray) -> None:
        """From now on, use only this much of each cell's band."""
        self._arrays["width"][:] = widths

    def add_product(
        self, cells: range, source: np.ndarray, target: np.ndarray, factor: float, transpose: bool = False
    ) -> None:
        """target += factor · B source, or the same with Bᵀ. Both are vectors of this object."""
        self._multiply(self._pointer, cells.start, cells.stop, address(source), address(target), factor, transpose)

    def project(self, cells: range) -> None:
        """projected = Bᵀ residual. The owned cells add their |residual|² and |projected|² to `sums`."""
        self._project(self._pointer, cells.start, cells.stop)

    def update(self, cells: range, tau: float, alpha: float, beta: float, fused: bool = False) -> None:
        """One conjugate-gradient update. If `fused`, also project the cells one stencil's reach behind these."""
        self._update(self._pointer, cells.start, cells.stop, tau * tau, alpha, beta, fused)
