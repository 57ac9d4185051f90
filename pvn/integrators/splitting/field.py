"""The mean field's share of a kick. A kick leaves the density alone, so the field is constant through it."""

import math

import numpy as np

from pvn.case import Case
from pvn.integrators.splitting.sequence import Call
from pvn.kernels.stage import Shift, new_rows
from pvn.parallel.slab import Slab
from pvn.physics.line import NEIGHBOURS, TAPS, difference_weights, interpolation_weights
from pvn.physics.mean_field import MeanField


class FieldForce:
    def __init__(self, case: Case, slab: Slab) -> None:
        self.slab = slab
        z, even, _ = slab.basis.nodes
        self.from_modes = slab.basis.moments(case.mass)[:, 0]
        self.from_nodes = np.tile(even @ self.from_modes[0::2], 2) / 2
        self.differences = _differences(case, z * case.grid.scale)
        self.margin = 8 * math.ceil(self.differences.reach / 8)
        self.field = MeanField(case, self.margin)
        self.nearby = new_rows(1, slab.cells, self.margin)[0]
        self.rows = new_rows(2 * len(z), slab.cells)

    def compute(self, call: Call, force: np.ndarray) -> None:
        """Set `force` to δU for the state as it will be after this call's drift. Collective."""
        if call.stage.shift:
            call.stage.shift.apply(call.source, self.rows)
        rho = self.from_nodes @ self.rows if call.stage.shift else call.source @ self.from_modes
        self.nearby[:] = self.field(self.slab.gather(rho * call.mean_survival))[self.slab.first :][: len(self.nearby)]
        self.differences.apply(self.nearby[self.margin :], self.rows)
        np.add(self.rows[: len(force)], self.rows[len(force) :], out=force)


def _differences(case: Case, y: np.ndarray) -> Shift:
    """Return the weights that take U to U(x + ħy/2)/ħ and, in as many further rows, to −U(x − ħy/2)/ħ."""
    grid = case.grid
    distance = case.hbar * y / (2 * grid.dx)
    first, weights = interpolation_weights(np.r_[distance, -distance])
    weights *= np.repeat([1, -1], len(y))[:, None] / (case.hbar or 1)
    # The local models take derivatives. So does a distance at which the difference would lose digits.
    local = np.flatnonzero((distance < 0.003) | (case.model != "nonlocal"))
    slope, coarse = (np.r_[-half[::-1], 0, half] / grid.dx for half in map(difference_weights, (TAPS - 2, 10)))
    third = np.convolve(np.convolve(coarse, coarse), coarse)
    third = np.pad(third, (len(slope) - len(third)) // 2) * (case.hbar**2 / 24 if case.model != "classical" else 0)
    first[local], weights[local], weights[local + len(y)] = NEIGHBOURS[0], 0, 0
    weights[local, :-1] = np.outer(y[local], slope) + np.outer(y[local] ** 3, third)
    first[local + len(y)] = NEIGHBOURS[0]
    return Shift(first, weights)
