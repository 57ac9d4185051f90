"""Classical paths from samples of the initial state: where it goes, and how far it is stretched.

Each path carries the covariance Σ of a small Gaussian. Its transform, exp(−κᵀΣκ/2) with κ = (k, y), reaches as far as

    k ∝ √(Σ_pp / det Σ),      y ∝ √(Σ_xx / det Σ).

Motion shears Σ, which makes those grow. Diffusion adds to Σ, which bounds them. A mean field is left out.
"""

import math
from dataclasses import dataclass

import numpy as np

from pvn.automatic.extent import Extent
from pvn.automatic.wells import values_of
from pvn.case import Case
from pvn.physics.dissipation import diffusion_time
from pvn.physics.evaluation import finite_or_zero

# All are empirical. They bound the cost of a guess, whose faults the pilot run mends.
_MOST_STEPS, _FEWEST_STEPS = 80, 24  # so a long run is followed for only its first few periods
_TURN = 0.4  # radians of the fastest local oscillation, in a step
_STRETCHED = 0.9  # the quantile of the paths whose stretching counts; a few near a separatrix have far more
_FEWEST_ALIVE = 8


@dataclass(frozen=True)
class Samples:
    """Points of phase space, with |W| there over its largest value."""

    x: np.ndarray
    p: np.ndarray
    amplitudes: np.ndarray


@dataclass(frozen=True)
class Forecast:
    """`extents` has, after each step, all that the state has filled so far."""

    extents: list[Extent]
    frequency: float  # the fastest of the local oscillations √(|V″|/m), with faint paths counted for less


def follow(case: Case, samples: Samples, start: Extent, level: float) -> Forecast:
    """Take steps of Verlet's method from a state that fills `start`, down to this level."""
    swarm, t = _Swarm(case, samples, start, level), 0.0
    extents, frequency = [start], 0.0
    with np.errstate(all="ignore"):
        swarm.feel(t)
        while t < case.time.end and len(extents) <= _MOST_STEPS and swarm.is_alive.sum() >= _FEWEST_ALIVE:
            rates = np.sqrt(np.abs(swarm.curvature) / case.mass) * swarm.is_alive
            frequency = max(frequency, float((rates * swarm.amplitudes**0.25).max()))  # a step errs as amplitude·rate⁴
            dt = min(case.time.end / _FEWEST_STEPS, _TURN / rates.max(), case.time.end - t)
            t += dt
            swarm.kick(dt / 2)
            swarm.drift(dt)
            swarm.feel(t)
            swarm.kick(dt / 2)
            swarm.damp(dt)
            if swarm.is_alive.sum() >= _FEWEST_ALIVE:
                extents.append(extents[-1].joined(swarm.extent(t)))
    return Forecast(extents, frequency)


class _Swarm:
    """The paths. Σ is scaled so that κᵀΣκ = 1 at the level that counts, and starts as the whole state's."""

    def __init__(self, case: Case, samples: Samples, start: Extent, level: float) -> None:
        self.case, self.level, self.depth = case, level, -math.log(level)
        self.x, self.p, self.amplitudes = samples.x.copy(), samples.p.copy(), samples.amplitudes.copy()
        ones = np.ones_like(self.x)
        self.xx, self.xp, self.pp = ones / start.k**2, 0 * ones, ones / start.y**2
        self.blur = 1 / start.k  # the distance over which V is differenced, so that a step in it is a slope
        self.is_alive, self.is_ring = ones > 0, case.grid.boundary == "periodic"

    def feel(self, t: float) -> None:
        behind, here, ahead = values_of(self.case.potential, self.x + self.blur * np.array([[-1], [0], [1]]), t)
        self.is_alive &= np.isfinite(behind + ahead)
        self.force = finite_or_zero((behind - ahead) / (2 * self.blur))
        self.curvature = finite_or_zero((behind - 2 * here + ahead) / self.blur**2)

    def kick(self, dt: float) -> None:
        """p ← p + F dt, and δp ← δp − V″ δx dt."""
        shear = -self.curvature * dt
        self.p += self.force * dt
        self.pp += shear * (2 * self.xp + shear * self.xx)
        self.xp += shear * self.xx

    def drift(self, dt: float) -> None:
        """x ← x + p dt/m, and likewise δx."""
        shear = dt / self.case.mass
        self.x += self.p * shear
        self.xx += shear * (2 * self.xp + shear * self.pp)
        self.xp += shear * self.pp
        if self.is_ring:
            left, right = self.case.grid.x
            self.x = left + (self.x - left) % (right - left)

    def damp(self, dt: float) -> None:
        case = self.case
        if bath := case.environment:
            contraction = math.exp(-bath.friction * dt)
            spread = bath.momentum_diffusion(case.mass) * diffusion_time(bath.friction, dt)
            self.p *= contraction
            self.xp *= contraction
            self.pp = self.pp * contraction**2 + spread / self.depth
            self.xx += bath.diffusion_x * dt / self.depth
        if case.absorber:
            self.amplitudes *= np.exp(-dt * np.maximum(finite_or_zero(values_of(case.absorber, self.x)), 0))
            self.amplitudes /= self.amplitudes[self.is_alive].max(initial=0) or 1
            self.is_alive &= self.amplitudes >= self.level

    def extent(self, t: float) -> Extent:
        """Return what the paths fill now. A faint path's Gaussian is above the level only near its middle."""
        case, alive = self.case, self.is_alive
        radii_squared = np.maximum(1 + np.log(self.amplitudes[alive]) / self.depth, 0)
        determinants = (self.xx * self.pp - self.xp**2)[alive]
        squares = np.abs(np.array([self.pp[alive], self.xx[alive]]) * radii_squared / determinants)
        k, y = np.sqrt(np.sort(finite_or_zero(squares))[:, int(_STRETCHED * len(determinants))])

        noise_x = noise_p = 0.0
        if bath := case.environment:
            noise_x = bath.diffusion_x * min(t, 1 / bath.friction if bath.friction else t)
            noise_p = bath.momentum_diffusion(case.mass) * diffusion_time(bath.friction, t)
        left, right = _blurred(self.x[alive], 4 * self.depth * noise_x)
        p_low, p_high = _blurred(self.p[alive], 4 * self.depth * noise_p)
        if case.hbar and case.model != "classical":  # coherence spans at most the state, in x and in p
            k = min(k, (p_high - p_low) / case.hbar)
            y = y if self.is_ring else min(y, (right - left) / case.hbar)
        return Extent(left, right, p_low, p_high, float(y), float(k))


def _blurred(values: np.ndarray, added_square: float) -> tuple[float, float]:
    """Return the range of the values, with this added to the square of its half-width."""
    low, high = float(values.min()), float(values.max())
    half = math.sqrt(((high - low) / 2) ** 2 + added_square)
    return (low + high) / 2 - half, (low + high) / 2 + half
