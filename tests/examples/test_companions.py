"""The accurate companions of the paper's cases, against values from exact diagonalisation on the whole line."""

import numpy as np
import pytest

from pvn.case import load_case
from pvn.case.load import as_data
from scripts.paper.references import REFERENCES, distances


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "hbar"), [("revival", 0.5), ("morse", 0.5), ("tunnelling", 0.1), ("tunnelling-high", 0.1)]
)
def test_a_companion_is_right_to_five_digits_and_silent(run, name, hbar):
    result = run(f"{name}-accurate")
    assert max(distances(result, REFERENCES[name, hbar]).values()) < 1e-5
    assert result.summary["warnings"] == []
    if "right" in result.series:
        assert result.series["right"][-1] == pytest.approx(0.3186 if "high" in name else 0.9862, abs=5e-5)


def test_the_harmonic_companion(run):
    result = run("harmonic-accurate")
    for snapshot in result.snapshots():
        assert (
            np.abs(snapshot.rho - np.exp(-((snapshot.x - 5 * np.cos(snapshot.t)) ** 2) / 2) / np.sqrt(2 * np.pi)).max()
            < 1e-5
        )
    assert result.summary["warnings"] == []


@pytest.mark.slow
def test_the_tabulated_example_equals_its_formula(run):
    table = run("tabulated")
    formula = run(as_data(load_case(table.directory / "case.yaml")), {"potential": "(x**2 - 2)**2/4"})  # on its grid
    assert np.abs(table.series["right"] - formula.series["right"]).max() < 1e-6
    assert table.series["right"].max() > 0.9 and table.summary["warnings"] == []
