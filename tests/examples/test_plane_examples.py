"""The examples of two dimensions, cut short, against answers that share no code with pvn."""

import numpy as np
import pytest
from scipy import fft

pytestmark = pytest.mark.slow


def until(end, accuracy):
    return {"time.end": end, "accuracy": accuracy, "output.snapshots": [], "output.frames": [end]}


def test_the_cloud_follows_the_classical_paths(run):
    series = run("henon-heiles", until(2, 3e-2)).series
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    x1, x2, p1, p2 = np.meshgrid(*(mean + 0.05 * nodes for mean in (0, 0.2, 0.25, 0)))
    shares, dt = np.prod(np.meshgrid(*4 * [weights / weights.sum()]), axis=0), 0.005
    for _ in range(400):
        x1, x2 = x1 + dt / 2 * p1, x2 + dt / 2 * p2
        p1, p2 = p1 - dt * (x1 + 2 * x1 * x2), p2 - dt * (x2 + x1**2 - x2**2)
        x1, x2 = x1 + dt / 2 * p1, x2 + dt / 2 * p2
    for name, values in {"x1": x1, "x2": x2, "p1": p1, "p2": p2}.items():
        assert series[f"{name}_mean"][-1] == pytest.approx(np.vdot(shares, values), abs=2e-4)


def test_the_collision_lowers_the_purity_as_schrodingers_equation_says(run):
    purity = run("entanglement", until(2, 5e-2)).frame().reduced(1).purity()
    x, dx = np.linspace(-8, 8, 64, endpoint=False, retstep=True)
    (x1, x2), k, dt = np.ix_(x, x), 2 * np.pi * fft.fftfreq(64, dx), 0.01
    kick = np.exp(-0.5j * dt * ((x1**2 + x2**2) / 2 + 4 * np.exp(-((x1 - x2) ** 2) / 2)))
    flight = np.exp(-0.5j * dt * np.add.outer(k**2, k**2))
    psi = np.exp(-((x1 + 2) ** 2 + (x2 - 2) ** 2) / 2)
    for _ in range(200):
        psi = kick * fft.ifft2(flight * fft.fft2(kick * psi))
    schmidt = np.linalg.svd(psi / np.linalg.norm(psi), compute_uv=False)
    assert purity == pytest.approx(np.sum(schmidt**4), abs=2e-3) and purity < 0.9
