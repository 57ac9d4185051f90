"""One problem in three systems of units, from the case to the pictures."""

import numpy as np
import pytest

import pvn
from pvn.plots.curves import moments_figure, series_figure, spectrum_figure
from pvn.plots.labels import typeset
from pvn.plots.phase_space import weyl_figure, wigner_figure
from pvn.plots.runs import open_runs
from tests.support.cases import METHODS, accurately, changed

pytestmark = pytest.mark.slow

NANO = {"length": "nm", "time": "fs", "energy": "eV"}
# A coherent state in GaAs.
DOT = {
    "units": NANO,
    "mass": "0.067 m_e",
    "constants": {"omega": "20 meV/hbar", "width": "sqrt(hbar/(mass*omega))"},
    "potential": "mass*omega**2*x**2/2",
    "initial": {"gaussian": {"x0": "8 nm", "sigma_x": "width/sqrt(2)"}},
    "grid": {"x": ["-45 nm", "45 nm"], "cells": 64, "modes": 40, "scale": "1.4*width/hbar"},
    "time": {"end": "0.06 ps", "step": "2 fs", "method": "splitting"},
    "output": {"observables": {"right": "x > 2*nm", "spread": "x**2", "other": "x + p"}},
}
OMEGA = 0.020 / 0.6582119569  # per fs
# Each system's units in nm, fs and eV, from CODATA.
SYSTEMS = [
    (NANO, 1, 1, 1),
    ("atomic", 0.0529177210903, 2.4188843265857e-2, 27.211386245988),
    ("SI", 1e9, 1e15, 1 / 1.602176634e-19),
]


@pytest.fixture(scope="module")
def dot(tmp_path_factory):
    return pvn.run(DOT, tmp_path_factory.mktemp("units") / "dot")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("units", "length", "time", "energy"), SYSTEMS)
def test_all_units_give_the_exact_answer(tmp_path, method, units, length, time, energy):
    result = pvn.run(changed(DOT, {"units": units} | accurately(method, "0.1 fs")), tmp_path / "dot", strict=True)
    series = result.series
    assert series["t"][-1] * time == pytest.approx(60)
    assert series["x_mean"] * length == pytest.approx(8 * np.cos(OMEGA * series["t"] * time), abs=1e-4)
    mass = 0.067 * 510998.95 / 299.792458**2
    assert series["energy"] * energy == pytest.approx(0.010 + mass * OMEGA**2 * 8**2 / 2, rel=1e-5)
    assert series["purity"] == pytest.approx(1, abs=1e-5)
    assert result.snapshot(0).expectation("x > 8*nm") == pytest.approx(0.5, abs=1e-5)


@pytest.mark.filterwarnings("ignore::pvn.PvnWarning")
def test_every_term_gives_one_answer_in_all_units(tmp_path):
    terms = {
        "initial": {"thermal": {"temperature": "150 K", "potential": "mass*omega**2*(x - 4 nm)**2/2"}},
        "potential": "mass*omega**2*x**2/2 + 5*meV*exp(-(x/(6 nm))**2)*sin(t/(20 fs))",
        "environment": {"friction": "2/ps", "temperature": "300 K", "diffusion_x": "1 cm^2/s"},
        "absorber": "(x/(40 nm))**2/ps",
        "mean_field": {"poisson": "0.1 meV/nm", "contact": "20 meV nm", "kernel": "2*meV*exp(-(x/width)**2)"},
        "grid.filter": "1/ps",
    }
    answers = []
    for units, length, _, energy in SYSTEMS:
        series = pvn.run(changed(DOT, terms | {"units": units}), tmp_path / "dot").series
        answers.append([series["x_mean"] * length, series["energy"] * energy, series["trace"], series["right"]])
    assert np.allclose(answers[1:], answers[0], rtol=1e-6, atol=1e-8)


def test_the_saved_case_runs_again_and_restarts(dot, tmp_path):
    again = pvn.run(dot.directory / "case.yaml", tmp_path / "again")
    assert np.array_equal(again.snapshot().R, dot.snapshot().R)
    pvn.run(changed(DOT, {"time.end": "30 fs"}), tmp_path / "parts")
    with pytest.raises(pvn.CaseError, match="a restart cannot change it"):
        pvn.run(changed(DOT, {"units": "atomic"}), tmp_path / "parts", restart=True)
    assert np.allclose(pvn.run(DOT, tmp_path / "parts", restart=True).snapshot().R, dot.snapshot().R, atol=1e-12)


def test_a_snapshot_must_be_in_the_same_units(dot, tmp_path):
    start = {"initial": {"snapshot": dot.snapshot().path}, "time.end": 0}
    assert pvn.run(changed(DOT, start), tmp_path / "on").series["x_mean"][0] == pytest.approx(dot.series["x_mean"][-1])
    with pytest.raises(pvn.CaseError, match=r"initial.snapshot: .* in bohr.* found one in nm, fs and eV"):
        pvn.run(changed(DOT, start | {"units": "atomic"}), tmp_path / "other")

    grid = {"x": [-6, 6], "cells": 48, "modes": 24}
    bare = {"hbar": 1, "potential": 0, "initial": {"gaussian": {"sigma_x": 0.8}}, "grid": grid}
    bare["time"] = {"end": 0, "step": 1, "method": "splitting"}
    with pytest.raises(pvn.CaseError, match="without `units`, as this case is"):
        pvn.run(changed(bare, start), tmp_path / "other")
    start["initial"] = {"snapshot": pvn.run(bare, tmp_path / "bare").snapshot().path}
    pvn.run(changed(bare, start | {"units": "atomic"}), tmp_path / "atomic")
    with pytest.raises(pvn.CaseError, match="found one without `units` and with hbar = 1"):
        pvn.run(changed(DOT, start), tmp_path / "other")


def test_results_carry_their_units(dot):
    assert dot.units.items() >= {"t": "fs", "p_mean": "eV fs/nm", "right": "", "spread": "nm^2", "other": ""}.items()
    with pytest.raises(pvn.InputError, match="found a length and a time"):
        dot.snapshot().expectation("x > 2*fs")

    pytest.importorskip("xarray")
    units = {name: item.attrs["units"] for name, item in dot.to_xarray(p=[0, 0.1]).variables.items()}
    expected = {"x": "nm", "t": "fs", "series_t": "fs", "p": "eV fs/nm", "rho": "1/nm", "rho_u": "1/fs"}
    expected |= {"rho_e": "eV/nm", "W": "1/(eV fs)", "energy": "eV", "right": "1", "spread": "nm^2", "other": ""}
    assert units.items() >= expected.items()
    assert dot.snapshot().to_xarray().R.units == "1/(eV^(1/2) fs^(1/2) nm^(1/2))"


def test_figures_carry_their_units(dot, tmp_path):
    runs = open_runs([dot.directory], None)

    def texts(figure):
        return {text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel(), axes.get_title())}

    colour_bar = "$W(x, p)$ [1/(eV fs)],\nwith level sets of $H$"
    assert texts(wigner_figure(runs)) == {"", "$x$ [nm]", "$p$ [eV fs/nm]", "$t$ = 0 fs", "$t$ = 60 fs", colour_bar}
    assert texts(weyl_figure(runs, "real")) >= {"$y$ [nm/(eV fs)]", "Re $R(x, y)$ [1/nm]"}
    assert texts(moments_figure(runs)) >= {"$x$ [nm]", r"flux $\rho u$ [1/fs]", "$t$ = 60 fs"}
    assert texts(series_figure(runs)) >= {"$t$ [fs]", "kinetic energy [eV]", "spread [nm$^{2}$]", "right"}
    assert spectrum_figure(runs).axes[0].get_legend().get_texts()[-1].get_text() == "$t$ = 60 fs"
    assert list(map(typeset, ["inverse_cm", "hbar/bohr", "kcal_mol/angstrom"])) == [
        "cm$^{-1}$",
        "ħ/bohr",
        "(kcal/mol)/Å",
    ]

    atomic = pvn.run(changed(DOT, {"units": "atomic", "time.end": 0}), tmp_path / "atomic")
    with pytest.raises(pvn.InputError, match="expected runs in the same units"):
        open_runs([dot.directory, atomic.directory], None)
