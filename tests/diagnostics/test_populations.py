"""Populations, energy levels, overlaps, and observables that depend on time."""

import numpy as np
import pytest
import scipy

import pvn

COHERENT = {
    "hbar": 1,
    "potential": "x**2/2",
    "initial": {"gaussian": {"x0": 1.5, "sigma_x": "sqrt(1/2)", "pure": True}},
    "time": {"end": 1},
}
FIXED = COHERENT | {
    "grid": {"x": [-7, 7], "cells": 72, "modes": 40},
    "time": {"end": 1, "step": 0.1, "method": "splitting"},
}
PLANE = {"hbar": 1, "potential": "x1**2 + x2**2", "initial": {"gaussian": {"sigma_x": 0.7, "sigma_p": 0.8}}}


def populations(result, count):
    return np.array([result.series[f"population_{n}"] for n in range(count)]).T


@pytest.mark.mpi
@pytest.mark.timeout(120)
@pytest.mark.parametrize("grid", [{}, {"grid.modes": 160}, {"grid.p0": 0.5}])
def test_a_coherent_state_is_poissonian(run, grid):
    result = run(FIXED, {"output.populations": 5} | grid)
    assert np.abs(populations(result, 5) - scipy.stats.poisson.pmf(np.arange(5), 1.5**2 / 2)).max() < 1e-6
    assert result.summary["warnings"] == []


@pytest.mark.slow
def test_levels_that_the_grid_cannot_hold_are_still_empty(run):
    changes = {"output.populations": 40, "time.end": 0, "initial.gaussian.x0": 0}
    result = run(FIXED, changes | {"grid": {"x": [-5, 5], "cells": 28, "modes": 16, "scale": 1.4}})
    assert np.abs(populations(result, 40) - np.eye(40)[0]).max() < 1e-4


@pytest.mark.slow
def test_a_driven_oscillator_to_the_accuracy(run):
    """The force F sin t makes a coherent state, with |α|² = |∫ F sin t exp(it) dt|²/2."""
    changes = {"potential": "x**2/2 - 0.5*x*sin(t)", "initial": {"eigenstate": 0}, "time.end": "2*pi"}
    result = run(COHERENT, changes | {"output.populations": 4, "accuracy": {"population_3": 1e-6}})
    exact = scipy.stats.poisson.pmf(np.arange(4), (0.5 * np.pi) ** 2 / 2)
    errors, estimated = np.abs(populations(result, 4)[-1] / exact - 1), result.summary["accuracy"]
    assert errors.max() < 1e-3 and errors[3] < 1e-6 and estimated["population_3"] < 1e-6


@pytest.mark.slow
def test_the_levels_of_both_wells_count_when_the_state_is_in_one(run):
    well = {"hbar": 0.1, "potential": "(x**2 - 4)**2/8", "initial.gaussian": {"x0": 2, "sigma_x": 0.158, "pure": True}}
    result = run(COHERENT, well | {"time.end": 0, "output.populations": 2})
    assert populations(result, 2)[0] == pytest.approx([0.5, 0.5], abs=0.01)


def test_the_levels(folder):
    quartic = pvn.levels({"hbar": 1, "potential": "x**2/2 + x**4"}, 2)
    assert quartic == pytest.approx([0.803770651234, 2.737892268008], abs=1e-10)
    n, morse = np.arange(5) + 0.5, {"hbar": 1, "potential": "12.5*(1 - exp(-0.2*x))**2"}
    for grid in ({}, {"grid": {"x": [-2, 3]}}):
        assert pvn.levels(morse | grid, 5) == pytest.approx(n - 0.02 * n**2, abs=1e-9)
    dot = {"units": {"length": "nm", "time": "fs", "energy": "meV"}, "mass": "0.067 m_e"}
    assert pvn.levels(dot | {"potential": "mass*(3*meV/hbar)**2*x**2/2"}, 2) == pytest.approx([1.5, 4.5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"potential": "-3/cosh(x)**2"}, "level 2 is not bound.*at most 2"),
        ({"hbar": 0, "initial.gaussian.pure": False}, "hbar > 0"),
        ({"output.observables": {"population_1": "x"}}, "already has a column"),
        ({"potential": "cos(2*pi*x/14)/10", "grid.boundary": "periodic"}, "periodic"),
        (PLANE, "two dimensions"),
    ],
)
def test_populations_that_are_refused(run, changes, message):
    with pytest.raises(pvn.CaseError, match=message):
        run(FIXED, {"output.populations": 3} | changes)


def test_levels_that_are_refused():
    for case, count, message in (
        (PLANE, 1, "two dimensions"),
        (COHERENT, 0, "count"),
        (COHERENT | {"potential": "x"}, 1, "well"),
    ):
        with pytest.raises(pvn.InputError, match=message):
            pvn.levels(case, count)


def test_the_overlap_on_unlike_grids(run):
    first = run(FIXED, {"time.end": 0}).snapshot()
    grid = {"x": [-6, 9], "cells": 101, "modes": 150, "scale": 0.8, "p0": 0.7}
    second = run(FIXED, {"time.end": 0, "grid": grid, "initial.gaussian.x0": 0.5, "initial.gaussian.p0": 1}).snapshot()
    assert (first.overlap(second), second.overlap(first)) == pytest.approx((np.exp(-1), np.exp(-1)), abs=1e-7)
    assert first.overlap(first) == pytest.approx(first.purity())
    with pytest.raises(pvn.InputError, match="same hbar"):
        first.overlap(run(FIXED, {"time.end": 0, "hbar": 0.9}).snapshot())


@pytest.mark.slow
def test_the_overlap_in_two_dimensions(run):
    def packet(x0, cells):
        grid = {"x": [[-6, 6], [-5, 6]], "cells": cells, "modes": [20, 18], "scale": 1.4}
        changes = {"potential": 0, "grid": grid, "initial.gaussian.x0": x0, "time.end": 0}
        return run(FIXED, changes).snapshot()

    assert packet([0, 0], [36, 40]).overlap(packet([1, 0.5], [42, 34])) == pytest.approx(np.exp(-0.625), abs=1e-4)


@pytest.mark.mpi
@pytest.mark.timeout(120)
def test_observables_that_depend_on_time(run):
    observables = {
        "separable": "x*cos(t) - p*sin(t)",
        "moving": "exp(-(x - 1.5*cos(t))**2)",
        "python": lambda x, p, t: x * np.cos(t) - p * np.sin(t),
        "by_place": lambda x, t: t,
        "default": lambda x, p, t=2: t + 0 * x,
    }
    result = run(FIXED, {"output.observables": observables, "time.end": 0.3, "output.series_every": 3})
    series = result.series
    for name, exact in zip(observables, (1.5, 0.5**0.5, 1.5, series["p_mean"], 2), strict=True):
        assert np.abs(series[name] - exact).max() < 1e-6
    (warning,) = result.summary["warnings"]
    assert "by_place does not get the time" in warning
    assert result.snapshot().expectation(observables["separable"]) == pytest.approx(1.5)
