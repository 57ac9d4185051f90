"""A Gaussian in x and p, in closed form."""

import math

import numpy as np
import scipy

from pvn.case.one_axis import AxisGaussian
from pvn.numerics.basis import HermiteBasis
from pvn.numerics.constants import GAUSSIAN_REACH, UNIFORM_DEVIATION
from pvn.physics.states.base import State, deficit
from pvn.physics.states.setting import Setting
from pvn.physics.states.spread import Marginal, Spread

_TYPED = 1e-4  # of ħ/2: the widths of a pure state, typed to five digits, may fall so far short of it


class Gaussian(State):
    """R = exp(−(x − x0)²/2σx² − σp²y²/2 + i p0 y)/(√(2π) σx)."""

    def __init__(self, packet: AxisGaussian, setting: Setting, key: str) -> None:
        super().__init__(setting, key)
        self.packet, self.momentum = packet, packet.p0 - self.axis.p0
        area, least = packet.sigma_x * packet.sigma_p, self.case.hbar / 2
        if area < least * (1 - _TYPED) and self.case.model != "classical":
            problem = f"sigma_x·sigma_p = {area:.4g} is below hbar/2 = {least:.4g}, so this is not a quantum state"
            advice = f"try --set {key}.sigma_p={least / packet.sigma_x:.6g}, which makes it pure"
            self.warnings.append(("uncertainty", f"{problem}; {advice}"))

    def on_cells(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rho = self.rough_density(x)
        return np.outer(rho, self.representation.gaussian(self.momentum, self.packet.sigma_p)), rho

    def rough_density(self, x: np.ndarray) -> np.ndarray:
        """Return the cells' rho, which here is exact.

        With u = |x − x0|/σ it is exp(−u²/2)/(√(2π) σ). Its average over a cell is (N(h − u) − N(−h − u))/dx, where
        h = dx/2σ and N is the normal distribution function, whose lower tail keeps its digits.
        """
        axis, sigma = self.axis, self.packet.sigma_x
        offsets = np.atleast_2d(x - self.packet.x0)  # a row for each image of the packet
        if axis.periodic:  # what sticks out at one end comes in at the other
            sigma = min(sigma, UNIFORM_DEVIATION * axis.length)
            images = math.ceil(GAUSSIAN_REACH * sigma / axis.length) + 1
            offsets = offsets % axis.length + axis.length * np.arange(-images, images)[:, None]
        u = np.abs(offsets) / sigma
        if axis.cell_averages:
            h = axis.dx / (2 * sigma)
            return (scipy.special.ndtr(h - u) - scipy.special.ndtr(-h - u)).sum(axis=0) / axis.dx
        return np.exp(-u * u / 2).sum(axis=0) / (sigma * math.sqrt(2 * np.pi))

    def survey(self) -> Spread:
        """|R|² ∝ exp(−σp²y²), W² ∝ exp(−(p − p0)²/σp²), and the square of the transform in x ∝ exp(−σx²k²)."""
        packet = self.packet
        return Spread(
            1 / (2 * packet.sigma_x * packet.sigma_p),
            y=Marginal.normal(0, math.sqrt(0.5) / packet.sigma_p),
            p=Marginal.normal(self.momentum, math.sqrt(0.5) * packet.sigma_p),
            k=Marginal.normal(0, math.sqrt(0.5) / packet.sigma_x),
        )

    def dropped(self, basis: HermiteBasis) -> float:
        """Return 1 − Σ w_k² / ∫ |R|² dy. Where rho is 1, that integral is √π/σp."""
        w = basis.gaussian(self.momentum, self.packet.sigma_p)
        return deficit(w @ w, math.sqrt(np.pi) / self.packet.sigma_p)

    def mass_outside(self) -> float:
        if self.axis.periodic:
            return 0.0
        left, right = ((end - self.packet.x0) / self.packet.sigma_x for end in self.axis.box)
        return (math.erfc(-left / math.sqrt(2)) + math.erfc(right / math.sqrt(2))) / 2
