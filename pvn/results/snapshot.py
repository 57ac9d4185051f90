"""The state at one time, and what can be computed from it."""

from __future__ import annotations  # so that the help shows `ArrayLike` by name

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvn.case import fields
from pvn.case.constants import context_of
from pvn.case.document import read_document
from pvn.errors import InputError
from pvn.physics.observable import observable_weights
from pvn.results import export, stored_state

# For `density_matrix`. Points count as one if they agree to this share of R's scale of length, which is a cell in x and
# ħ·scale in X − Y. That is more than the rounding of their sums, and too little to show in R.
_SAME_POINT = 1e-11
# n evenly spaced points have 2n − 1 centres and as many separations, so this table serves a matrix of one piece.
_LARGEST_TABLE = 4 * stored_state.PIECE

# For `negativity`. min(W, 0) has a kink where W changes sign, so its sum is only of second order in the spacing, and
# needs finer points than W does. The least counts are for small grids, whose few cells and modes resolve W itself.
_X_POINTS_A_CELL, _FEWEST_X_POINTS = 4, 1024
_P_REFINEMENT, _FEWEST_P_POINTS = 2, 2048  # the refinement is of the basis's own quadrature points
_ROWS_AT_A_TIME = 512  # of W, or up to twice as many, which bounds the memory


class Snapshot:
    """The state at one time, as Result.snapshot returns it. A large one stays on disk, and is read in pieces.

    Changing an array that you get from it changes nothing that it computes. Under Crank–Nicolson at order 2, the
    values for each cell are averages over it; otherwise they are values at its centre.

    Args:
        path: a snapshot or checkpoint file.

    Attributes:
        t: the time.
        step: the number of steps since t = 0.
        hbar: the case's ħ.
        mass: the case's m.
        scale: the width s of the Hermite functions, which is the case's `grid.scale`.
        path: the file.
        x: the cell centres.
        rho: the density ∫ W dp in each cell.
        rho_u: the current ∫ (p/m) W dp.
        rho_e: the density of kinetic energy ∫ (p²/2m) W dp.

    Example:
        After half a period, the packet has its first shape again, at x = −2.

        >>> snapshot = pvn.load("results/oscillator").snapshot()  # from the example of pvn.run
        >>> np.allclose(snapshot.rho, np.exp(-((snapshot.x + 2) ** 2)) / np.sqrt(np.pi), atol=1e-5)
        True
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._state = state = stored_state.StoredState(path)
        self._axis = state.axis
        self.path, self.t, self.step, self.hbar = state.path, state.header.t, state.header.step, state.header.hbar
        self.mass, self.scale = state.axis.mass, state.axis.scale
        self.x, self.rho, self.rho_u, self.rho_e = map(state.stored, ("x", "rho", "rho_u", "rho_e"))

    def __repr__(self) -> str:
        return f"<Snapshot at t = {self.t:g}, {self._state.grid}>"

    @property
    def R(self) -> np.ndarray:
        """The coefficients in R(x, y) = Σ_k R_k(x) Φ_k(y/s)/√s, where Φ_k are the orthonormal Hermite functions.

        If the case has a `grid.p0`, the sum is multiplied by exp(i p0 y).

        Returns:
            A complex array of shape (cells, modes). Even modes are real, and odd ones imaginary. Each use returns a
            new copy.

        Example:
            The purity Tr ρ² = ħ Σ_k ∫ |R_k|² dx of a pure state is 1.

            >>> snapshot = pvn.load("results/oscillator").snapshot()  # from the example of pvn.run
            >>> dx = snapshot.x[1] - snapshot.x[0]
            >>> print(round(snapshot.hbar * np.sum(abs(snapshot.R) ** 2) * dx, 5))
            1.0
        """
        return self._state.read(slice(None))

    def wigner(self, p: ArrayLike, x: ArrayLike | None = None) -> np.ndarray:
        """Compute the Wigner function, W(x, p) = (1/2π) ∫ R(x, y) exp(−iyp) dy.

        Args:
            p: momenta.
            x: positions; by default, the cell centres. Other positions are interpolated.

        Returns:
            A real array of shape (len(x), len(p)).

        Raises:
            InputError: the points are not a number or a list of finite numbers.

        Example:
            A coherent state peaks at 1/πħ. After a quarter of a period, this one is at x = 0 and p = −2.

            >>> snapshot = pvn.load("results/oscillator").snapshot(np.pi / 2)  # from the example of pvn.run
            >>> print((np.pi * snapshot.wigner(p=-2, x=0)).round(4))
            [[1.]]
        """
        return self._state.summed(self._axis.wigner(as_points(p)), None if x is None else as_points(x))

    def weyl(self, y: ArrayLike, x: ArrayLike | None = None) -> np.ndarray:
        """Compute the density matrix in Weyl's variables, R(x, y) = ⟨x + ħy/2|ρ|x − ħy/2⟩.

        Args:
            y: separations, divided by ħ.
            x: positions; by default, the cell centres. Other positions are interpolated.

        Returns:
            A complex array of shape (len(x), len(y)).

        Raises:
            InputError: the points are not a number or a list of finite numbers.

        Example:
            At y = 0 it is the density.

            >>> snapshot = pvn.load("results/oscillator").snapshot()  # from the example of pvn.run
            >>> np.allclose(snapshot.weyl(y=0)[:, 0], snapshot.rho)
            True
        """
        return self._state.summed(self._axis.weyl(as_points(y)), None if x is None else as_points(x))

    def density_matrix(self, X: ArrayLike | None = None, Y: ArrayLike | None = None) -> np.ndarray:
        """Compute the density matrix in position, ⟨X|ρ|Y⟩ = R((X + Y)/2, (X − Y)/ħ).

        Args:
            X: the positions of the rows; by default, the cell centres.
            Y: the positions of the columns; by default, X.

        Returns:
            A complex array of shape (len(X), len(Y)).

        Raises:
            InputError: the run has ħ = 0, or the points are not a number or a list of finite numbers.

        Example:
            For a pure state it is ψ(X) ψ*(Y).

            >>> snapshot = pvn.load("results/oscillator").snapshot(0)  # from the example of pvn.run
            >>> X = np.linspace(0, 4, 9)
            >>> psi = np.exp(-((X - 2) ** 2) / 2) / np.pi**0.25
            >>> np.allclose(snapshot.density_matrix(X), np.outer(psi, psi), atol=1e-6)
            True
        """
        if self.hbar == 0:
            raise InputError("density_matrix: expected a run with hbar > 0, found hbar = 0")
        rows = self._state.stored("x") if X is None else as_points(X)
        columns = rows if Y is None else as_points(Y)
        centres = np.add.outer(rows, columns) / 2
        separations = np.subtract.outer(rows, columns)

        # Evenly spaced points share their centres and separations, so R is tabulated once for each distinct pair.
        resolution = _SAME_POINT * min(self._axis.dx, self.hbar * self.scale)
        distinct_centres, centre_index = _distinct(centres, resolution)
        distinct_separations, separation_index = _distinct(separations, resolution)
        if len(distinct_centres) * len(distinct_separations) > _LARGEST_TABLE and len(rows) > 1:
            return np.concatenate([self.density_matrix(half, columns) for half in np.array_split(rows, 2)])
        table = self.weyl(y=distinct_separations / self.hbar, x=distinct_centres)
        return table[centre_index, separation_index]

    def momentum_distribution(self, p: ArrayLike) -> np.ndarray:
        """Compute the density in momentum, ∫ W(x, p) dx.

        Args:
            p: momenta.

        Returns:
            A real array of length len(p).

        Raises:
            InputError: the points are not a number or a list of finite numbers.

        Example:
            >>> snapshot = pvn.load("results/oscillator").snapshot(np.pi / 2)  # from the example of pvn.run
            >>> p = np.linspace(-4, 0, 9)
            >>> np.allclose(snapshot.momentum_distribution(p), np.exp(-((p + 2) ** 2)) / np.sqrt(np.pi), atol=1e-5)
            True
        """
        return sum(w.sum(axis=0) for _, w in self._state.pieces()) @ self._axis.wigner(as_points(p)) * self._axis.dx

    def negativity(self) -> float:
        """Compute the negativity of the Wigner function, ∫∫ (|W| − W) dx dp = −2 ∫∫ min(W, 0) dx dp.

        The integral is a sum over evenly spaced points, in the box and at all momenta that the modes reach.

        Returns:
            A number, 0 or more. It is good to about 1e-4 on a resolved state.

        Example:
            For the oscillator's first excited state it is 4/√e − 2 = 0.426.

            >>> case = {
            ...     "hbar": 1,
            ...     "potential": "x**2/2",
            ...     "initial": {"eigenstate": 1},
            ...     "time": {"end": 0},
            ... }
            >>> round(pvn.run(case, "results/excited").snapshot().negativity(), 3)
            0.426
        """
        x_count = max(_X_POINTS_A_CELL * self._axis.cells, _FEWEST_X_POINTS)
        left_ends, dx = np.linspace(*self._axis.box, x_count, endpoint=False, retstep=True)
        x = left_ends + dx / 2
        quadrature_p = self._axis.p0 + self._axis.representation.p
        p_count = max(_P_REFINEMENT * len(quadrature_p), _FEWEST_P_POINTS)
        p, dp = np.linspace(quadrature_p[0], quadrature_p[-1], p_count, retstep=True)

        to_wigner = self._axis.wigner(p)
        negative_sum = 0.0
        for part in np.array_split(x, x_count // _ROWS_AT_A_TIME):
            wigner = self._state.summed(to_wigner, part)
            negative_sum += np.minimum(wigner, 0).sum()
        return float(-2 * dx * dp * negative_sum)

    def expectation(self, observable: str | Callable[..., Any]) -> float:
        """Compute ∫∫ f(x, p) W(x, p) dx dp, the mean of the operator that is f in Weyl's symmetric ordering.

        Args:
            observable: f, as an expression or a Python function of x and p. An expression may use `hbar`, `mass`,
                the case's constants and, if the case has `units`, the names of units.

        Returns:
            A number. It is not divided by the trace.

        Raises:
            InputError: the expression is not valid.

        Example:
            The energy, and the probability of lying to the right of the packet's centre:

            >>> snapshot = pvn.load("results/oscillator").snapshot(0)  # from the example of pvn.run
            >>> round(snapshot.expectation(lambda x, p: (x**2 + p**2) / 2), 5)
            2.5
            >>> round(snapshot.expectation("x > 2"), 5)
            0.5
        """
        try:
            function = fields.function("observable", "x", "p").of(None).read(observable, self._context)
        except ValueError as error:
            raise InputError(f"observable: {error}") from None
        x = self._state.stored("x")
        parts = (
            (observable_weights(function, "observable", self._state.grid, x[cells]), w)
            for cells, w in self._state.pieces()
        )
        return float(sum(weights.by_mode(w).sum() for weights, w in parts))

    def spectrum(self) -> np.ndarray:
        """Compute the L² norm of each Hermite mode, (∫ |R_k(x)|² dx)^½.

        Returns:
            An array with an entry for each mode. If the modes suffice, the last entries are small.

        Example:
            A packet at rest is even in p, so its odd modes vanish.

            >>> snapshot = pvn.load("results/oscillator").snapshot(0)  # from the example of pvn.run
            >>> np.allclose(snapshot.spectrum()[1::2], 0)
            True
        """
        pieces = (self._state.read(cells) for cells in self._state.ranges())
        return np.sqrt(sum((piece.real**2 + piece.imag**2).sum(axis=0) for piece in pieces) * self._axis.dx)

    def to_xarray(self, p: ArrayLike | None = None) -> Any:
        """Gather the state in one dataset.

        Args:
            p: momenta at which to include the Wigner function. By default it is left out.

        Returns:
            An xarray.Dataset: `rho`, `rho_u` and `rho_e` over x, `R` over (x, k), and `W` over (x, p).

        Raises:
            ImportError: xarray is not installed.

        Example:
            >>> snapshot = pvn.load("results/oscillator").snapshot()  # from the example of pvn.run
            >>> round(float(snapshot.to_xarray().rho.integrate("x")), 5)
            1.0
        """
        return export.snapshot_dataset(self._state, None if p is None else as_points(p))

    def to_qutip(self, levels: int, omega: float = 1.0) -> Any:
        """Compute ⟨j|ρ|k⟩ in the number states of the oscillator with the potential m ω² x²/2.

        Args:
            levels: how many number states to keep. What lies in higher ones is missing from the trace.
            omega: the oscillator's angular frequency ω.

        Returns:
            A qutip.Qobj of shape (levels, levels).

        Raises:
            InputError: ħ, `levels` or `omega` is not positive.
            ImportError: QuTiP is not installed.

        Example:
            This coherent state has x0²/2 = 2 quanta on average.

            >>> snapshot = pvn.load("results/oscillator").snapshot()  # from the example of pvn.run
            >>> populations = snapshot.to_qutip(levels=20).diag().real
            >>> print(round(populations @ np.arange(20), 4))
            2.0
        """
        return export.qutip_operator(self._state, self.density_matrix, levels, omega)

    @cached_property
    def _context(self) -> fields.Context:
        return context_of(read_document(self._state.case_text, str(self.path))[0])


def _distinct(values: np.ndarray, resolution: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the values that differ when rounded to the resolution, and an index such that distinct[index] ≈ values."""
    flat = values.ravel()
    _, first, index = np.unique(np.round(flat / resolution), return_index=True, return_inverse=True)
    return flat[first], index.reshape(values.shape)


def state_of(snapshot: Snapshot) -> stored_state.StoredState:
    """Return what lies behind a snapshot, for the rest of pvn."""
    return snapshot._state


def as_points(values: ArrayLike) -> np.ndarray:
    points = np.atleast_1d(np.asarray(values, dtype=float))
    if points.ndim != 1 or not points.size or not np.isfinite(points).all():
        raise InputError(f"expected a number or a list of finite numbers, found an array of shape {points.shape}")
    return points
