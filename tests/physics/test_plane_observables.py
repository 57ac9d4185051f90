"""Observables of two coordinates, against the closed forms for a Gaussian."""

import math

import numpy as np
import pytest
from scipy.stats import ncx2, norm

from pvn.errors import CaseError
from pvn.physics.observable import magnitude_weights, observable_weights
from pvn.physics.plane_weights import needs_table
from tests.support.plane import PLANE, Placed

ROUND = {"x0": [1, -0.3], "p0": [-0.2, 0.8], "sigma_x": 0.6, "sigma_p": 0.5}


@pytest.fixture(scope="module")
def packet():
    return Placed({"initial.gaussian": ROUND})


def gaussian_mean(mean, deviation):
    """⟨exp(−u²)⟩ for a normal u."""
    spread = 1 + 2 * deviation**2
    return math.exp(-(mean**2) / spread) / math.sqrt(spread)


SMALL_TABLES = [
    ("3", 3, 1e-6),
    ("x1*p2 - x2*p1", 0.8 - 0.06, 1e-6),
    ("(x1 - p2)**2/2", (0.2**2 + 0.36 + 0.25) / 2, 1e-6),
    ("cos(x1 - 2*x2)*p2", math.cos(1.6) * math.exp(-0.9) * 0.8, 1e-6),
    ("cos(p1 + 2*p2)", math.cos(1.4) * math.exp(-0.625), 1e-6),
    ("exp(-x1**2 - p2**2)", gaussian_mean(1, 0.6) * gaussian_mean(0.8, 0.5), 1e-6),
    ("exp(-(x1 + p1)**2)*x2", -0.3 * gaussian_mean(0.8, math.sqrt(0.61)), 1e-6),
    ("x1 > 0", norm.cdf(1 / 0.6), 1e-6),
    ("x1 > 0.1 and p2 > 0.5", norm.cdf(0.9 / 0.6) * norm.cdf(0.3 / 0.5), 1e-6),
    ("x1 > x2", norm.cdf(1.3 / math.sqrt(0.72)), 3e-5),
    ("x1**2 + x2**2 < 1", ncx2.cdf(1 / 0.36, 2, 1.09 / 0.36), 3e-5),
    ("p1 > p2", norm.cdf(-1 / math.sqrt(0.5)), 3e-5),
]


@pytest.mark.parametrize(("text", "exact", "error"), SMALL_TABLES)
def test_a_sum_of_products_needs_no_large_table(packet, text, exact, error):
    assert packet.mean(text) == pytest.approx(exact, abs=error)
    function = packet.function(text)
    assert not needs_table(function)
    assert magnitude_weights(function, "f", packet.grid, *packet.x).table is None


def test_any_other_function_has_a_table(packet):
    exact = math.cos(1.8) * math.exp(-0.61 / 2)
    assert needs_table(packet.function("cos(x1 + p2)"))
    assert packet.mean("cos(x1 + p2)") == pytest.approx(exact, abs=1e-6)
    assert packet.mean(lambda x1, p2: np.cos(x1 + p2)) == pytest.approx(exact, abs=1e-6)


def test_blocks_add_up_to_the_whole(packet):
    function, (x1, x2) = packet.function("(x1**2 + x2**2 < 1) + (x2 > 0)*p1"), packet.x
    blocks = [(rows, columns) for rows in (slice(15), slice(15, None)) for columns in (slice(19), slice(19, None))]
    shares = [observable_weights(function, "f", packet.grid, x1[i], x2[j]).by_mode(packet.w[i, j]) for i, j in blocks]
    assert np.sum(shares) == pytest.approx(packet.mean(function.text), abs=1e-9)


def test_a_value_that_is_not_real_is_refused(packet):
    with pytest.raises(CaseError, match="finite real values"):
        packet.mean("sqrt(x1 - x2)")


@pytest.mark.mpi
@pytest.mark.slow
def test_the_series_and_a_snapshot_agree(run):
    result = run(PLANE, {"initial.gaussian": ROUND, "output.observables": {"L": "x1*p2 - x2*p1", "ahead": "x1 > x2"}})
    assert result.series["L"][0] == pytest.approx(0.74, abs=1e-6)
    assert result.snapshot().expectation("x1 > x2") == pytest.approx(result.series["ahead"][0], abs=1e-9)
