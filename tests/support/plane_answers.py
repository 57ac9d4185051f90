"""Cases of two dimensions that give no grid, and answers that share no code with pvn."""

import numpy as np
from scipy import fft, linalg

from tests.support.entangled import normal
from tests.support.exact import distance

HBAR, MASSES = 0.6, np.array([1.3, 0.7])
X0, P0, SIGMA_X = np.array([0.6, -0.3]), np.array([-0.2, 0.3]), np.array([0.5, 0.65])
STIFFNESS = np.array([[1.0, 0.25], [0.25, 0.8]])
OSCILLATORS = {
    "hbar": HBAR,
    "mass": MASSES.tolist(),
    "potential": "x1**2/2 + 0.4*x2**2 + 0.25*x1*x2",
    "initial": {"gaussian": {"x0": X0.tolist(), "p0": P0.tolist(), "sigma_x": SIGMA_X.tolist(), "pure": True}},
    "time": {"end": 1.5},
    "accuracy": 1e-2,
}


def oscillators(friction=(0, 0), diffusion=(0, 0)):
    """Return rho(x1, x2, t) of a Gaussian whose mean obeys dz/dt = Az, and its covariance dΣ/dt = AΣ + ΣAᵀ + 2D."""
    drift = np.block([[np.zeros((2, 2)), np.diag(1 / MASSES)], [-STIFFNESS, -np.diag(friction)]])
    noise, start = 2 * np.diag([0, 0, *diffusion]), np.diag(np.r_[SIGMA_X, HBAR / (2 * SIGMA_X)] ** 2)

    def rho(x1, x2, t):
        both = linalg.expm(t * np.block([[drift, noise], [np.zeros((4, 4)), -drift.T]]))  # Van Loan's method
        flow = both[:4, :4]
        covariance = (flow @ start + both[:4, 4:]) @ flow.T
        return normal(x1, x2, (flow @ np.r_[X0, P0])[:2], covariance[:2, :2])

    return rho


def packet(x1, x2):
    first, second = (
        np.exp(-(((x - X0[a]) / (2 * SIGMA_X[a])) ** 2) + 1j * P0[a] * x / HBAR) for a, x in enumerate((x1, x2))
    )
    return first * second


def schrodinger(potential, start=packet, halves=(8.0, 8.0), points=64, steps=200):
    """Return rho(x1, x2, t), by Strang's splitting on a periodic Fourier grid."""
    nodes = np.ix_(*(np.linspace(-half, half, points, endpoint=False) for half in halves))
    k = [2 * np.pi * fft.fftfreq(points, 2 * half / points) for half in halves]
    kinetic = HBAR * np.add.outer(k[0] ** 2 / MASSES[0], k[1] ** 2 / MASSES[1]) / 2

    def rho(x1, x2, t):
        psi = start(*nodes)
        psi = psi / np.sqrt(np.mean(abs(psi) ** 2) * 4 * np.prod(halves))
        kick, flight = np.exp(-0.5j * t / steps * potential(*nodes) / HBAR), np.exp(-1j * t / steps * kinetic)
        for _ in range(steps if t else 0):
            psi = kick * fft.ifft2(flight * fft.fft2(kick * psi))
        first, second = (np.exp(1j * np.outer(x + halves[a], k[a])) / points for a, x in enumerate((x1, x2)))
        return abs(first @ fft.fft2(psi) @ second.T) ** 2

    return rho


def true_error(result, rho):
    return max(distance(each.rho, rho(each.x1, each.x2, each.t)) for each in result.snapshots())


def assert_accurate(result, rho, accuracy=1e-2):
    """The run claims the accuracy, has it, and does not understate its error by much."""
    error, estimate = true_error(result, rho), result.summary["accuracy"]["rho"]
    assert result.summary["warnings"] == [] and max(error, estimate) <= accuracy and error < 3 * estimate
