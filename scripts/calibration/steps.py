"""Exact solutions for a potential that is constant between its steps.

Between two steps a stationary state is A e^(iq(x − a)) + B e^(−iq(x − a)), with ħq = √(2m(E − V)). Beyond the last
step B = 0, and ψ and ψ′ are continuous. A packet that starts to the left of every step, and moves towards them, is
∫ φ(k) ψ_k(x) e^(−iEt/ħ) dk/√(2π), where φ is its Fourier transform and ψ_k has an incident wave e^(ikx).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from pvn.case import Case
from scripts.calibration.line import Curve, Line
from scripts.calibration.solvers import INTERVALS, Solution
from scripts.calibration.terms import is_driven, jumps, sample

POINTS = 2**16  # so many, since rho″ jumps at a step
NODES = 200  # in k, between two thresholds
MOST_LEVELS = 8  # of V
FAR = 8.5  # standard deviations, beyond which a Gaussian ψ is under 2e-8 of its peak
TRIAL_ENERGIES = 2000
CHUNK = 4096  # points at a time


@dataclass(frozen=True)
class Staircase:
    edges: np.ndarray
    heights: np.ndarray
    stiffness: float
    """2m/ħ²."""

    @classmethod
    def of(cls, case: Case) -> "Staircase":
        left, right = case.grid.x
        edges = jumps(lambda x: sample(case.potential, x=x), left, right)
        bounds = np.array([left, *edges, right])
        return cls(edges, sample(case.potential, x=(bounds[1:] + bounds[:-1]) / 2), 2 * case.mass / case.hbar**2)

    @property
    def anchors(self) -> np.ndarray:
        """Each region's a: its left edge, or the first region's right one."""
        return np.append(self.edges[0], self.edges)

    def waves(self, energies: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return q, A and B, with a row for each region. A is 1 in the last."""
        q = np.sqrt(self.stiffness * (energies - self.heights[:, None]) + 0j)
        forward, backward = np.ones_like(q), np.zeros_like(q)
        for i, width in reversed(list(enumerate(np.diff(self.anchors)))):
            value, slope = forward[i + 1] + backward[i + 1], q[i + 1] / q[i] * (forward[i + 1] - backward[i + 1])
            forward[i] = (value + slope) / 2 * np.exp(-1j * q[i] * width)
            backward[i] = (value - slope) / 2 * np.exp(1j * q[i] * width)
        return q, forward, backward

    def level(self, n: int) -> float:
        """Return the n-th energy at which A, the part that grows to the left, is nil in the first region."""

        def growth(energies: np.ndarray) -> np.ndarray:
            return self.waves(energies)[1][0].real

        trials = np.linspace(self.heights.min(), self.heights[[0, -1]].min(), TRIAL_ENERGIES)[1:-1]
        i = np.flatnonzero(np.diff(np.sign(growth(trials))))[n]
        return optimize.brentq(lambda energy: growth(np.array([energy]))[0], *trials[i : i + 2], xtol=1e-300)


def is_staircase(case: Case) -> bool:
    if is_driven(case):
        return False
    return 1 < len(np.unique(sample(case.potential, x=np.linspace(*case.grid.x, CHUNK)))) <= MOST_LEVELS


def solve_steps(case: Case, margin: float) -> Solution:
    """Solve for a bound state, or for a pure Gaussian packet that comes from the left."""
    if case.absorber or case.environment or case.mean_field or case.grid.boundary == "periodic":
        raise NotImplementedError("steps with other terms, or on a periodic box")
    stairs, state, (left, right) = Staircase.of(case), case.initial.value, case.grid.x
    length = margin * (right - left)
    line = Line.around((left + right) / 2, length, margin * np.pi * POINTS / (right - left))
    if case.initial.kind == "eigenstate" and state.potential is None:
        energies = np.array([stairs.level(state.n)])
        q, forward, backward = stairs.waves(energies)
        forward[0], amplitudes = 0, np.ones(1)
    else:
        k, spectrum = _packet(case, stairs, margin)
        energies = stairs.heights[0] + k**2 / stairs.stiffness
        q, forward, backward = stairs.waves(energies)
        amplitudes = spectrum * np.exp(1j * k * stairs.edges[0]) / forward[0]

    times = np.linspace(0, case.time.end, INTERVALS + 1)
    history = amplitudes * np.exp(-1j * np.outer(times, energies) / case.hbar)
    regions = np.searchsorted(stairs.edges, line.x)
    parts = []
    for i, anchor in enumerate(stairs.anchors):
        x = line.x[regions == i] - anchor
        for chunk in np.array_split(x, len(x) // CHUNK + 1):
            waves = [(q[i], forward[i]), (-q[i], backward[i])]
            parts.append(sum(_with_derivatives(number, history * size, chunk) for number, size in waves if size.any()))
    psi, slope, curve = np.concatenate(parts, axis=-1)
    energy = (np.abs(slope) ** 2 - (psi.conj() * curve).real) / (2 * stairs.stiffness)
    moments = np.stack([np.abs(psi) ** 2, case.hbar / case.mass * (psi.conj() * slope).imag, energy], axis=1)
    return Solution(Curve(line, moments / (moments[0, 0].sum() * line.dx)), None)


def _packet(case: Case, stairs: Staircase, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes k, and φ(k) dk up to a factor.

    ψ_k has a square root where E is the last height. So the range is cut there, and Gauss's rule is applied in u,
    with k linear in sin(πu/2).
    """
    state = case.initial.value
    if case.initial.kind != "gaussian" or not np.isclose(2 * state.sigma_x * state.sigma_p / case.hbar, 1, rtol=1e-12):
        raise NotImplementedError("steps with a state that is neither bound nor a pure Gaussian")
    if stairs.edges[0] - state.x0 < FAR * state.sigma_x or state.p0 < FAR * state.sigma_p:
        raise NotImplementedError("a packet that is not wholly to the left of the steps, and moving towards them")
    centre, reach = state.p0 / case.hbar, margin * FAR * state.sigma_p / case.hbar
    low, high = max(centre - reach, 0), centre + reach
    threshold = np.sqrt(stairs.stiffness * max(stairs.heights[-1] - stairs.heights[0], 0))
    cuts = np.unique([low, np.clip(threshold, low, high), high])
    u, weights = special.roots_legendre(round(margin * NODES))
    half = np.diff(cuts)[:, None] / 2
    k = (cuts[:-1, None] + half * (1 + np.sin(np.pi * u / 2))).ravel()
    dk = (half * weights * np.cos(np.pi * u / 2)).ravel()
    return k, dk * np.exp(-((state.sigma_x * (k - centre)) ** 2) - 1j * k * state.x0)


def _with_derivatives(q: np.ndarray, amplitudes: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return Σ amplitude·e^(iqx) and its first two derivatives, for each row of amplitudes."""
    return np.array([amplitudes * (1j * q) ** order for order in range(3)]) @ np.exp(1j * np.outer(q, x))
