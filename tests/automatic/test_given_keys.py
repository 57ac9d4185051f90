"""What a case gives of its grid and step is kept. If that is not enough, the run says how wrong it is."""

import pytest

import pvn
from pvn.case import load_case
from tests.support.advice import names
from tests.support.automatic import FREE_WELL, assert_accurate, true_error

pytestmark = pytest.mark.timeout(120)


def saved(result, key):
    section, name = key.split(".")
    return getattr(getattr(load_case(result.directory / "case.yaml"), section), name)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("grid.x", (-6, 7)),
        ("grid.cells", 81),
        ("grid.modes", 71),
        ("grid.scale", 3),
        ("grid.p0", 1.5),
        ("grid.filter", 0.01),
        ("grid.filter", False),
        ("grid.precise_shift", True),
        ("time.step", 0.02),
        ("time.breaks", (0.123,)),
        pytest.param("grid.order", 6, marks=pytest.mark.slow),
        pytest.param("time.method", "crank-nicolson", marks=pytest.mark.slow),
    ],
)
def test_a_key_that_suffices(run, key, value):
    result = run(FREE_WELL, {key: value})
    assert saved(result, key) == value
    assert_accurate(result, 1e-3)


def test_a_strong_filter_is_given_the_modes_that_make_it_harmless(run):
    result = run(FREE_WELL, {"grid.filter": 1e4, "accuracy": 1e-5})
    assert saved(result, "grid.filter") == 1e4
    assert_accurate(result, 1e-5)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("key", "value"), [("grid.x", (-2, 2.5)), ("grid.cells", 14), ("grid.modes", 8), ("time.step", 1)]
)
def test_a_key_that_falls_short_is_named_with_a_true_estimate(run, key, value):
    result = run(FREE_WELL, {key: value, "accuracy": 1e-5})
    assert saved(result, key) == value and names(result) == ["accuracy"] and key in result.summary["warnings"][0]
    estimate = result.summary["accuracy"]["rho"]
    assert 1e-5 < true_error(result) < 1.5 * estimate and estimate < 10 * true_error(result)


def test_a_box_that_is_wide_enough_is_not_blamed_for_too_few_modes(run):
    changes = {"grid.x": [-6, 7], "grid.modes": 8, "output.observables": {"far": "x > 2.5"}, "accuracy": {"rho": 0.5}}
    (warning,) = run(FREE_WELL, changes).summary["warnings"]
    assert "far" in warning and "grid.modes, as given" in warning


def test_a_few_modes_for_a_fast_beam(run):
    beam = {"potential": 0, "initial.gaussian": {"p0": 30, "sigma_x": 1, "pure": True}, "grid.modes": 24}
    result = run(FREE_WELL, beam)
    error = abs(result.series["x_mean"][-1] / (30 * 1.5 / 1.3) - 1)
    assert saved(result, "grid.modes") == 24 and error < result.summary["accuracy"]["rho"] + 1e-6


@pytest.mark.mpi
def test_a_strict_run_fails_if_the_accuracy_is_missed_and_keeps_its_results(run, folder):
    with pytest.raises(pvn.RunError, match=r"grid\.modes, as given"):
        run(FREE_WELL, {"grid.modes": 8}, folder / "out", strict=True)
    assert pvn.load(folder / "out").summary["accuracy"]["rho"] > 1e-3
