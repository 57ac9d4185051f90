"""A first guess at grid.scale, from the initial state and the potential."""

import math

import numpy as np

from pvn.case import Case, revise
from pvn.hermite import Basis
from pvn.physics.states import Setting, build_state
from pvn.results.snapshot import Snapshot

_SIGMAS = 5.0  # how far out a state is taken to reach
_PLACES = 64


def suggest_scale(case: Case, x: np.ndarray, density: np.ndarray, potential: np.ndarray) -> float:
    """Return the scale s at which the state's reach in y, and the reach in p that it can gain, fill the basis alike.

    `density` and `potential` are given at the points x. The state is measured in a basis, which may begin as a very
    poor one, so the measurement is repeated until the scale settles.
    """
    weights = np.abs(density) / np.abs(density).sum()
    places = x[np.searchsorted(np.cumsum(weights), (np.arange(_PLACES) + 0.5) / _PLACES)]
    mean = weights @ potential
    fall = mean + 3 * math.sqrt(weights @ (potential - mean) ** 2) - potential.min()
    scale, modes = case.grid.scale, min(max(case.grid.modes, 256), 1024)
    for _ in range(24):
        basis = Basis(modes, scale)
        trial = revise(case, {"grid.modes": modes, "grid.scale": scale})
        w, _ = build_state(case.initial, Setting(trial, basis, Snapshot)).on_cells(np.unique(places))
        if not np.abs(w).max() > 1e-140:  # its momentum is beyond the basis altogether
            scale /= 8
            continue
        w /= np.abs(w).max()
        in_p, in_y = ((w @ basis.wigner(basis.p)) ** 2).sum(axis=0), basis.weyl_squared(w).sum(axis=0)
        centre = np.average(basis.p, weights=in_p)
        reach_p = abs(centre) + _SIGMAS * math.sqrt(2 * np.average((basis.p - centre) ** 2, weights=in_p))
        reach_y = _SIGMAS * math.sqrt(2 * np.average(basis.y**2, weights=in_y))
        fitted = math.sqrt(reach_y / reach_p)
        if 0.9 < fitted / scale < 1.1:
            return float(f"{math.sqrt(reach_y / math.sqrt(reach_p**2 + 2 * case.mass * fall)):.2g}")
        scale = fitted
    return float(f"{scale:.2g}")
