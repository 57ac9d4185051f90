"""The potential, the absorber, the mean field and the remainders of two axes, against formulae and direct sums."""

import math

import numpy as np
import pytest
from scipy import special

from pvn.errors import CaseError
from pvn.physics.dissipation import Absorber
from pvn.physics.mean_field import MeanField
from pvn.physics.plane_remainders import PlaneRemainders
from pvn.physics.potential import Potential
from tests.support.plane_case import plane
from tests.support.two_axes import SIGMA_P, density, packet

X, Y = (np.linspace(-3, 3, 5), np.linspace(-2, 4, 4)), (np.linspace(-5, 6, 3), np.linspace(-4, 3, 6))
x1, x2, y1, y2 = np.meshgrid(*X, *Y, indexing="ij", sparse=True)
FINE = {"grid.x": [[-6, 6.5], [-7, 6]], "grid.cells": [50, 45]}


def centres(grid, margin=0):
    return [axis.centres(range(-margin, axis.cells + margin)) for axis in grid.axes]


@pytest.mark.parametrize("hbar", [0.6, 1e-4, 1e-12, 0])
@pytest.mark.parametrize("model", ["nonlocal", "taylor", "classical"])
def test_delta_of_a_plane_wave(model, hbar):
    """V = sin(k·x) has δV = cos(k·x) · 2 sin(ħ k·y/2)/ħ, and all four third derivatives."""
    potential = Potential(*plane({"potential": "sin(0.7*x1 - 1.1*x2)", "hbar": hbar}))
    u = 0.7 * y1 - 1.1 * y2
    odd = {"nonlocal": u * np.sinc(hbar * u / (2 * np.pi)), "taylor": u - hbar**2 * u**3 / 24, "classical": u}[model]
    assert potential.delta(X, Y, t=0.0, model=model) == pytest.approx(np.cos(0.7 * x1 - 1.1 * x2) * odd, abs=1e-9)


@pytest.mark.parametrize(
    ("source", "is_separable"),
    [("x1**2*x2*cos(t) + x2", True), (lambda x1, x2, t: x1**2 * x2 * math.cos(t) + math.fabs(1) * float(x2), False)],
)
def test_a_driven_cubic(source, is_separable):
    case, grid = plane({"potential": source, "grid.cells": 4})
    potential = Potential(case, grid)
    assert potential.is_separable == is_separable and not potential.conserves_energy and not potential.has_steps
    assert potential(*X, t=2.0) == pytest.approx(np.outer(X[0] ** 2 * np.cos(2) + 1, X[1]))
    expected = np.cos(2) * (2 * x1 * x2 * y1 + x1**2 * y2 + 0.6**2 / 4 * y1**2 * y2) + y2
    for model in ("nonlocal", "taylor"):
        assert potential.delta(X, Y, t=2.0, model=model) == pytest.approx(expected, abs=1e-6)


def test_blocks_cover_a_large_table():
    case, grid = plane({"potential": "x1*x2"})
    x, y = centres(grid), (np.linspace(-5, 5, 50), np.linspace(-4, 4, 70))
    a, b, c, d = np.meshgrid(*x, *y, indexing="ij", sparse=True)
    assert np.abs(Potential(case, grid).delta(x, y, t=0.0, model="nonlocal") - (a * d + b * c)).max() < 1e-12


def test_outside_the_box_it_is_tamed():
    potential = Potential(*plane({"potential": "exp(x1**2/4) + sqrt(5 + x2)"}))
    values = potential(np.array([0.0, 100]), np.array([0.0, -50]), t=0.0)
    nearest = potential.grid.axes[1].centres()[0]
    assert values[0] == pytest.approx(1 + np.sqrt([5, 5 + nearest])) and (values[1] < 1e5).all()


def test_energy_is_conserved_unless_a_seam_jumps():
    ring = {"grid.x": [[-4, 4], [0, "2*pi"]], "grid.boundary": ["zero", "periodic"]}
    assert Potential(*plane(ring | {"potential": "x1*cos(x2)"})).conserves_energy
    assert not Potential(*plane(ring | {"potential": "x1*x2"})).conserves_energy


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("5*(abs(x1) < 0.1)*(abs(abs(x2) - 1) > 0.3)", "smooth each step"),
        ("x1**2 + (x1**2 + (x2 - 1)**2 < 0.04)*cos(t)", "smooth each step"),
        ("sign(x2 - t)*(t > 0.5)", "and t = 1,"),
        (lambda x1, x2: np.where(x2 > 1, 1.0, 0.0), "x2 = 1,"),
        ("1/(x1 - 0.1)**2/0 + x2", "finite real values in the box"),
    ],
)
def test_steps_and_poles_are_refused(source, words):
    with pytest.raises(CaseError, match=words):
        Potential(*plane({"potential": source})).profiles(1.0)


@pytest.mark.parametrize("source", ["abs(x1 - x2)", "max(x1**2 + x2**2 - 4, 0)**2", "abs(x1) + tanh(x2/0.05) + 1e6"])
def test_kinks_and_steep_slopes_are_no_steps(source):
    assert not Potential(*plane({"potential": source})).has_steps


def test_the_absorber_repeats_along_a_periodic_axis():
    ring = {"grid.x": [[-4, 4], [0, 5]], "grid.boundary": ["zero", "periodic"], "absorber": "x1**2*x2"}
    expected = sum((x1 + h * y1) ** 2 * ((x2 + h * y2) % 5) for h in (0.3, -0.3)) / 2
    assert Absorber(*plane(ring)).rate(X, Y) == pytest.approx(expected)
    with pytest.raises(CaseError, match=r"0 or more, found .* at x1 = .*, x2 = "):
        Absorber(*plane({"absorber": "x2"}))


def test_poisson_in_free_space():
    """A round Gaussian of unit charge has U = −(c/4π)(log r² + E₁(r²/2σ²))."""
    case, grid = plane(FINE | {"mean_field.poisson": 1.7})
    inside, wider = (np.add.outer((a - 0.3) ** 2, b**2) for a, b in (centres(grid), centres(grid, 9)))
    field = MeanField(case, grid, 9)(np.exp(-inside) / np.pi)
    assert np.abs(field + 1.7 / (4 * np.pi) * (np.log(wider) + special.exp1(wider))).max() < 1e-10


def test_poisson_and_contact_on_a_torus():
    torus = {"grid.x": [[0, "2*pi"], [0, "pi"]], "grid.boundary": "periodic"}
    case, grid = plane(torus | {"mean_field": {"poisson": 1.7, "contact": 0.3}})
    inside, wider = (np.cos(np.subtract.outer(3 * a, 2 * b)) for a, b in (centres(grid), centres(grid, 30)))
    assert np.abs(MeanField(case, grid, 30)(1 + inside) - (0.3 + (1.7 / 13 + 0.3) * wider)).max() < 1e-12


@pytest.mark.parametrize("order", [1, -1])
def test_poisson_on_a_strip(order):
    """rho = exp(−x²)(1 + cos z), convolved with −|x|/2 and with exp(−|x|)/2."""
    keys = {"x": [[-6, 6.5], [0, "2*pi"]], "cells": [50, 9], "boundary": ["zero", "periodic"]}
    case, grid = plane({f"grid.{key}": pair[::order] for key, pair in keys.items()} | {"mean_field.poisson": 1})
    x, z = np.meshgrid(*centres(grid), indexing="ij")[::order]
    field = MeanField(case, grid, 4)(np.exp(-(x**2)) * (1 + np.cos(z)))
    x, z = np.meshgrid(*centres(grid, 4), indexing="ij")[::order]
    sheet = -(np.sqrt(np.pi) * x * special.erf(x) + np.exp(-(x**2))) / 2
    wave = np.sqrt(np.pi) / 4 * sum(np.exp(0.25 + u) * special.erfc(0.5 + u) for u in (x, -x))
    assert np.abs(field - sheet - wave * np.cos(z)).max() < 1e-10


def test_a_kernel_against_the_direct_sum():
    """It is even, but not along either axis alone."""
    case, grid = plane(FINE | {"mean_field.kernel": "1/sqrt(3 + x1**2 + x1*x2 + x2**2)"})
    (a, b), rho = centres(grid), density(centres(grid))
    field = MeanField(case, grid, 2)(rho)
    for i, j in [(0, 0), (20, 30), (53, 7)]:
        u, v = (centres(grid, 2)[0][i] - a)[:, None], centres(grid, 2)[1][j] - b
        assert field[i, j] == pytest.approx(np.sum(rho / np.sqrt(3 + u**2 + u * v + v**2)) * grid.cell_volume, abs=1e-8)
    for kernel, words in [("exp(x2)", "even"), ("1/sqrt(x1**2 + x2**2)", "soften")]:
        with pytest.raises(CaseError, match=words):
            MeanField(*plane({"mean_field.kernel": kernel}))


def test_the_remainders_of_a_cubic():
    """δV − y·∇V = ħ² y1² y2/4 for V = x1² x2, and |R|² = rho² exp(−Σ σp² y²)."""
    case, grid = plane({"potential": "x1**2*x2", "grid.modes": [30, 35], "grid.scale": [1.1, 0.9], "grid.cells": 8})
    x = centres(grid)
    found = PlaneRemainders(case, grid, Potential(case, grid), *x).squared(
        packet(grid, x), None, 0, ("classical", "taylor")
    )
    over_y = np.pi * 3 / (4 * SIGMA_P[0] ** 5) / (2 * SIGMA_P[1] ** 3)
    assert found == pytest.approx({"classical": (0.6**2 / 4) ** 2 * over_y * np.sum(density(x) ** 2), "taylor": 0})


def test_a_mean_field_leaves_the_remainders_of_the_same_potential():
    torus = {"grid.x": [0, "2*pi"], "grid.boundary": "periodic", "grid.cells": [24, 20], "grid.modes": 8}
    results = []
    for changes in ({"potential": "cos(x1 - x2)"}, {"potential": 0, "mean_field.contact": 1}):
        case, grid = plane(torus | changes)
        x = centres(grid)
        rho = np.cos(np.subtract.outer(*x)) if case.mean_field else None
        remainders = PlaneRemainders(case, grid, Potential(case, grid), *x)
        results.append(remainders.squared(packet(grid, x), rho, 0, ("classical", "taylor")))
    assert results[1] == pytest.approx(results[0], rel=1e-4)
