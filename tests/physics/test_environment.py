import numpy as np
import pytest

from tests.support.cases import METHODS, WELL, accurately, orders
from tests.support.exact import distance, gaussian_error

pytestmark = pytest.mark.mpi
P = np.linspace(-4, 4, 33)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("diffusion_x", [0.004, 0.3])
def test_second_order_against_the_exact_gaussian(run, method, diffusion_x):
    changes = accurately(method) | {
        "potential": "x**2/2",
        "environment": {"friction": 0.5, "temperature": 0.4, "diffusion_x": diffusion_x},
    }
    results = [run(WELL, changes | {"time.step": 0.15 / 2**i, "grid.cells": 120, "grid.x": [-7, 7]}) for i in range(3)]
    assert orders(
        [gaussian_error(result.snapshot(), 0.5, 0.5 * 1.3 * 0.4, diffusion_x) for result in results]
    ) == pytest.approx(2, abs=0.1)


def test_with_a_mean_field(run):
    changes = {"potential": "x**2/2", "mean_field": {"kernel": "0.4*x**2/2"}, "time.step": 0.02}
    result = run(WELL, changes | {"environment": {"friction": 0.5, "diffusion_p": 0.3, "diffusion_x": 0.1}})
    assert gaussian_error(result.snapshot(), 0.5, 0.3, 0.1, stiffness=1.4) < 5e-5
    assert result.summary["warnings"] == []


@pytest.mark.slow
def test_the_fokker_planck_steady_state(run):
    result = run("fokker-planck")
    x = result.snapshot().x[:, None]
    assert (
        distance(result.snapshot().wigner(P), np.exp(-(x**2) / 5 - x * P / 5 - 0.3 * P**2) / (2 * np.pi * np.sqrt(5)))
        < 1e-4
    )
    assert result.series["purity"][-1] == pytest.approx(1 / (2 * np.sqrt(5)), rel=1e-4)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("method", METHODS)
def test_a_cats_fringes_fade_at_the_known_rate(run, method):
    result = run("cat", accurately(method, 0.1))
    fringes = result.series["fringes"]
    assert fringes / fringes[0] == pytest.approx(np.exp(-0.02 * 36 * result.series["t"]), rel=1e-6)
    assert fringes[0] == pytest.approx(1, abs=1e-3) and result.summary["warnings"] == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("boundary", ["zero", "periodic"])
@pytest.mark.slow
def test_stable_at_any_step(run, method, boundary):
    changes = {
        "environment": {"friction": 50, "diffusion_p": 40, "diffusion_x": 30},
        "grid.boundary": boundary,
        "grid.modes": 24,
    }
    assert (np.diff(run(WELL, changes | {"time": {"end": 60, "step": 10, "method": method}}).series["norm"]) < 0).all()


@pytest.mark.parametrize(("diffusion_x", "warns"), [(0, True), (0.022, True), (0.0225, False)])
def test_the_lindblad_condition(run, diffusion_x, warns):
    warnings = run(
        WELL, {"environment": {"friction": 1, "diffusion_p": 1, "diffusion_x": diffusion_x}, "time.end": 0}
    ).summary["warnings"]
    assert ["Lindblad" in text for text in warnings] == [True] * warns
