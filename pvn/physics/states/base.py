"""What every initial state provides."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pvn.case import Case
from pvn.errors import CaseError
from pvn.hermite import Basis

_CHUNK = 128  # cells at a time, which bounds the memory
_GAUSS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Setting:
    case: Case
    basis: Basis
    open_snapshot: Callable[[Path], Any]


class State:
    """A subclass gives `weyl`, or else `at` and `density`."""

    unit_trace = True

    def __init__(self, setting: Setting, key: str) -> None:
        self.case, self.grid, self.basis, self.key = setting.case, setting.case.grid, setting.basis, key
        self.warnings: list[tuple[str, str]] = []  # the key to change, and why

    def weyl(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return R, with a row for each x and a column for each y ≥ 0."""
        raise NotImplementedError

    def at(self, x: np.ndarray) -> np.ndarray:
        """Return w at the points x."""
        return self.basis.from_weyl(self.weyl(x, self.basis.y))

    def density(self, x: np.ndarray) -> np.ndarray:
        """Return rho at the points x, with no Hermite series involved."""
        return self.weyl(x, np.zeros(1))[:, 0].real

    def on_cells(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return w and the exact rho in the cells centred at x: averages or centre values, as the method needs."""
        rule = list(zip(*_GAUSS, strict=True)) if self.case.cell_averages else [(0.0, 2.0)]
        w, rho = np.zeros((len(x), self.basis.modes)), np.zeros(len(x))
        for first in range(0, len(x), _CHUNK):
            part = slice(first, first + _CHUNK)
            for node, weight in rule:
                w[part] += weight / 2 * self.at(x[part] + node * self.grid.dx / 2)
                rho[part] += weight / 2 * self.density(x[part] + node * self.grid.dx / 2)
        if (bad := ~np.isfinite(w).all(axis=1) | ~np.isfinite(rho)).any():
            raise CaseError(self.key, f"expected finite values, found others at x = {x[bad][0]:g}")
        return w, rho

    def mass_outside(self) -> float:
        """Return about how much of the state the box cuts off."""
        if self.grid.periodic:
            return 0.0
        u = (np.arange(64) + 0.5) / 64  # distances of u² boxes, to look closely next to the walls
        distance, weights = u * u * self.grid.length, 2 * u * self.grid.length / len(u)
        beyond = [self.density(self.grid.x[0] - distance), self.density(self.grid.x[1] + distance)]
        return float(sum(np.abs(np.nan_to_num(side, posinf=0, neginf=0)) @ weights for side in beyond))

    def require_hbar(self) -> None:
        if self.case.hbar == 0:
            raise CaseError(self.key, "this state needs hbar > 0; at hbar: 0 use gaussian, thermal or wigner")


class PureState(State):
    def psi(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def weyl(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        half = self.case.hbar * y / 2
        return self.psi(x[:, None] + half) * np.conj(self.psi(x[:, None] - half))


class Mixture(State):
    def __init__(self, parts: list[tuple[float, State]], setting: Setting, key: str) -> None:
        super().__init__(setting, key)
        total = sum(weight for weight, _ in parts)
        self.parts = [(weight / total, state) for weight, state in parts]
        self.unit_trace = all(state.unit_trace for _, state in parts)
        self.warnings = [warning for _, state in parts for warning in state.warnings]

    def on_cells(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        w, rho = np.zeros((len(x), self.basis.modes)), np.zeros(len(x))
        for weight, state in self.parts:
            part, density = state.on_cells(x)
            w += weight * part
            rho += weight * density
        return w, rho

    def mass_outside(self) -> float:
        return sum(weight * state.mass_outside() for weight, state in self.parts)
