"""A product of a state on each axis."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pvn.physics.states.base import State
from pvn.physics.states.plane.base import PlaneSetting, PlaneState, pieces
from pvn.physics.states.spread import Spread


class Product(PlaneState):
    """R = R1(x1, y1) R2(x2, y2), so that w[j1, j2, k1, k2] = w1[j1, k1] w2[j2, k2]."""

    def __init__(self, factors: Sequence[State], setting: PlaneSetting, key: str) -> None:
        super().__init__(setting, key)
        self.factors = factors
        self.unit_trace = all(factor.unit_trace for factor in factors)
        self.warnings = [warning for factor in factors for warning in factor.warnings]

    def add_to(self, w: np.ndarray, weight: float, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        (first, rho1), (second, rho2) = self.factors[0].on_cells(x1), self.factors[1].on_cells(x2)
        for part in pieces(len(x2), w[0, 0].size):
            for row, modes in zip(w, weight * first, strict=True):
                row[part] += modes[:, None] * second[part, None, :]
        return np.outer(rho1, rho2)

    def rough_density(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return np.outer(self.factors[0].rough_density(x1), self.factors[1].rough_density(x2))

    def survey(self, a: int) -> Spread:
        return replace(self.factors[a].spread, square=math.prod(factor.spread.square for factor in self.factors))

    def along(self, a: int) -> State:
        return self.factors[a]
