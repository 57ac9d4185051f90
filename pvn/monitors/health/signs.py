"""Signs of error in the state. Each is scaled to be about the relative L² error that it means for the moments."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import correlate1d

from pvn.monitors.gauge import Gauge
from pvn.parallel.halo import Halo
from pvn.physics.dissipation import filter_rates
from pvn.physics.line import difference_weights

_REACH = 8
# Multiplies a wave of k·Δx radians a cell by sin¹⁶(k·Δx/2): 1 at the shortest wave, and 0.004 at twice its length.
_HIGH_PASS = np.array([(-1) ** i * math.comb(2 * _REACH, i) for i in range(2 * _REACH + 1)]) / 4**_REACH


class Signs:
    """Every method is collective."""

    def __init__(self, gauge: Gauge) -> None:
        self.gauge, self.slab, self.case = gauge, gauge.slab, gauge.case
        slab, grid = self.slab, self.case.grid
        # What the sums for the moments owe to their last modes. A smooth window leaves out their slow ringing.
        taper = -np.expm1(-18 * np.linspace(0, 1, grid.modes) ** 16)
        self.weights = np.c_[gauge.to_moments, gauge.to_moments * taper[:, None]]
        self.ghosted = np.zeros((slab.cells + 2 * _REACH, 3))
        self.halo = Halo(slab, self.ghosted, _REACH)
        cells = np.arange(slab.first, slab.last)
        clear_of_walls = (cells >= _REACH) & (cells < grid.cells - _REACH)
        self.inner = (clear_of_walls | grid.periodic | (grid.cells < 3 * _REACH))[:, None]
        self.walls = np.array([cells == 0, cells == grid.cells - 1]) * (not grid.periodic)
        excess = difference_weights(2 * _REACH) - np.pad(difference_weights(grid.order), (0, _REACH - grid.order // 2))
        self.slope_error = np.r_[-excess[::-1], 0, excess] / grid.dx
        # rho_e jumps where the potential does, so no grid resolves it there.
        self.judged = np.array([1, 1, not any(profile.jumps for profile in gauge.potential.profiles(0.0))])
        self.filter_rates, self.sizes = filter_rates(self.case), np.zeros(3)

    def look(self) -> dict[str, float]:
        """Return the signs that the state shows now. `dispersion` and `filter` are rates, and `mass` is ∫|rho|."""
        w, grid = self.slab.state, self.case.grid
        both = w @ self.weights
        self.ghosted[_REACH:-_REACH], rho, parts = both[:, :3], both[:, 0], [both]
        self.halo.exchange()
        parts.append(self._stencil(_HIGH_PASS))
        if not self.case.splitting:  # the flux of rho is rho_u, and that of rho_u is 2·rho_e/mass
            parts.append(self._stencil(self.slope_error)[:, 1:] * [1, 2 / self.case.mass])
        columns = np.concatenate(parts, axis=1)
        filtered = np.einsum("jk,jk->k", w, w) @ self.filter_rates if grid.filter else 0.0
        sums = self.slab.team.sum(
            np.concatenate([[np.abs(rho).sum(), filtered], self.walls @ rho, np.einsum("jk,jk->k", columns, columns)])
        )
        plain, tail, rough, slope = np.split(np.sqrt(sums[4:]), (3, 6, 9))
        sizes = np.array([plain[0], math.sqrt(2 * plain[0] * plain[2] / self.case.mass), plain[2]]) + 1e-300
        # What an absorber leaves is judged against what there was.
        self.sizes = np.maximum(self.sizes, sizes) if self.case.absorber else sizes
        return {
            "mass": sums[0] * grid.dx + 1e-300,
            "filter": sums[1] * grid.dx,
            "wall": np.abs(sums[2:4]).max() * math.sqrt(grid.cells) / self.sizes[0],
            "modes": max(tail * self.judged / self.sizes),
            "cells": max(rough * self.judged / self.sizes),
            "dispersion": max(slope * self.judged[1:][: len(slope)] / self.sizes[: len(slope)], default=0.0),
        }

    def taylor_remainder(self, t: float) -> float:
        """Return D4."""
        with self.slab.team.agreed():
            squared = self.gauge.remainders_squared(t, ("taylor",))
        return math.sqrt(self.slab.team.sum(squared)[0] * self.case.grid.dx)

    def step_error(self, advance: Callable[[float, float, int], None], t: float, dt: float) -> float:
        """Return how far one step is from two of half the length. The state is left as it was."""
        state, start, ends = self.slab.state, self.slab.state.copy(), []
        for steps in (2, 1):
            advance(t, dt / steps, steps)
            ends.append(state @ (self.weights[:, :3] - self.weights[:, 3:]))  # the last modes have a sign of their own
            state[:] = start
        return float(
            max(np.sqrt(self.slab.team.sum(((ends[0] - ends[1]) ** 2).sum(axis=0))) * self.judged / self.sizes)
        )

    def _stencil(self, weights: np.ndarray) -> np.ndarray:
        return correlate1d(self.ghosted, weights, axis=0)[_REACH:-_REACH] * self.inner

    def close(self) -> None:
        self.halo.close()
