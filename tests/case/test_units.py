"""Units: their values, the rule for dimensions, and what is refused."""

import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pvn.case import dump_case, load_case, parse_case, revise
from pvn.case.reference import json_schema
from pvn.case.unit_names import DIMENSIONS, sizes
from pvn.errors import CaseError
from tests.support.cases import WELL, changed

TEXT = """\
units: {length: nm, time: fs, energy: eV}
mass: 0.067 m_e
constants:
  V0: 0.3 eV
  a: 2 nm
  tau: 50 fs
  omega: 10 meV/hbar_0
  quantum: 10 meV
  F: 1e-3 eV/nm
  T: 300 K
  w: 0.02
  b: 1.5
potential: V0*exp(-(x/a)**2)
initial:
  gaussian: {x0: -20 nm, sigma_x: 5nm}
grid: {x: [-60 nm, 0.06 um], cells: 64, modes: 32, scale: 10}
time: {end: 0.2 ps, step: 2, method: splitting}
"""
HBAR = 0.6582119569  # eV fs


def case_with(*settings, text=TEXT):
    return parse_case(text, Path("well.yaml"), settings)


def refusal(*settings, text=TEXT):
    with pytest.raises(CaseError) as caught:
        case_with(*settings, text=text)
    return caught.value


@pytest.mark.parametrize(
    ("text", "value"),
    [  # CODATA 2018 in eV, nm and fs; later adjustments differ by less than 1e-8
        ("hbar", HBAR),
        ("m_e", 510998.95 / 299.792458**2),
        ("m_p/m_e", 1836.15267343),
        ("m_n/m_e", 1838.68366173),
        ("amu/m_e", 1822.888486),
        ("Da", 931.49410242e6 / 299.792458**2),
        ("hartree", 27.211386246),
        ("Ry", 13.605693123),
        ("bohr", 0.0529177210903),
        ("au_time", 2.4188843265857e-2),
        ("inverse_cm", 1.239841984e-4),
        ("K", 8.617333262e-5),
        ("20 nK", 20 * 8.617333262e-14),
        ("300*k_B*K", 0.025851999786),
        ("k_B*T", 0.025851999786),
        ("kJ_mol", 1 / 96.48533212),
        ("kcal_mol", 4.184 / 96.48533212),
        ("2 kcal/mol", 8.368 / 96.48533212),
        ("2J", 2 / 1.602176634e-19),
        ("1 kg m^2/s^2", 1 / 1.602176634e-19),
        ("1 nN", 1 / 0.1602176634),
        ("3 THz", 3e-3),
        ("2/ps", 2e-3),
        ("2 1/ps", 2e-3),
        ("2 ps^-1", 2e-3),
        ("2 ps⁻¹", 2e-3),
        ("500 as", 0.5),
        ("3 eV nm", 3),
        ("3 meV nm²", 3e-3),
        ("5 \u212b + 5 \u00c5", 1),
        ("1 \u00b5m + 1 \u03bcm + 1um", 3000),
        ("1e-9 m + 1e-9*m", 2),
        ("1e5 m/s", 0.1),
        ("1/(2 fs)", 0.5),
        ("(1/2) fs", 0.5),
        ("5eV", 5),
    ],
)
def test_values(text, value):
    assert case_with(f"constants.c={text}").constants["c"] == pytest.approx(value, rel=1e-8, abs=0)


def test_every_unit_has_a_size():
    assert all(0 < sizes()[name] < math.inf for name in DIMENSIONS)


def test_round_numbers_stay_round():
    case = case_with()
    assert (case.time.end, case.grid.x) == (200, (-60, 60))
    atomic = load_case(changed(WELL, {"units": "atomic", "hbar": None, "mass": "m_e"}))
    assert (atomic.hbar, atomic.mass) == (1, 1)


@pytest.mark.parametrize(
    "potential",
    [
        "0",
        "x",
        "x**2/2",
        "exp(-x**2)",
        "x - 3",
        "x > 0",
        "0.3*eV*exp(-(x/2)**2)",
        "0.3 eV*exp(-x**2/(2 nm)**2)",
        "eV*x**2/2",
        "x**2/2*eV",
        "0.5*x**2*eV",
        "(x/nm)**2",
        "x**2 + 0.1*eV",
        "(x - a)**2",
        "exp(-(x - 2*nm)**2)",
        "0.5*mass*w**2*x**2",
        "mass*omega**2*x**2/2",
        "0.5*m_e*w**2*x**2",
        "0.5*m_e*0.01*x**2",
        "87*amu*9.81e-21*x",
        "0.5*mass*(quantum/hbar)**2*x**2",
        "0.5*mass*(2*pi*3*THz)**2*x**2",
        "V0*(x**2 - 1)**2",
        "V0*((x/a)**2 - 1)**2",
        "V0*(1 - exp(-b*(x - a)))**2",
        "V0*(1 - exp(-1.9/angstrom*(x - 0.74*angstrom)))**2",
        "4*V0*((a/x)**12 - (a/x)**6)",
        "-1.44 eV nm/sqrt(x**2 + a**2)",
        "-hartree*bohr/sqrt(x**2 + 2)",
        "-1/sqrt(x**2 + a**2)",
        "V0*sech(x/a)**2 - F*x*sin(omega*t)*exp(-(t/tau)**2)",
        "V0*cos(x - omega*t)",
        "V0*cos(x - t)",
        "V0*sin(pi*x)**2",
        "V0*sin(2*pi*x/a)**2",
        "V0*(abs(x) < a/2) + 0.1",
        "V0*(0 < x < 5 nm and t > 10 fs)",
        "V0*heaviside(x - a)*sign(t - tau)",
        "where(x > 0, F*x, 0)",
        "V0 if abs(x) < 2 else x**2",
        "min(x**2, V0, 3)",
        "F*mod(x, a) + F*(x % 3)",
        "V0*floor(x/a) + V0*atan2(x, a)",
        "V0*abs(x/a)**b + 0.3*abs(x)**b",
        "V0*2**(-x/a) + V0*e**(-x/a)",
        "V0*exp(-x**2/(2*T))",
        "V0*log(1 + x**2)",
        "0.3152*hbar**2/(2*mass*a**2)*exp((x - 50 nm)/a)",
        "hbar*omega*(x/a)**4",
        "k_B*T*(x/a)**2",
        "1e-3 eV/nm*x",
        "1e-21*J*exp(-(x/(1e-9*m))**2)",
        "sqrt(V0**2 + (F*x)**2)",
        "V0*eV**0",
    ],
)
def test_right_potentials_are_accepted(potential):
    case = case_with(f"potential={potential}")
    assert case_with(text=dump_case(case)).potential(x=1.3, t=2.0) == case.potential(x=1.3, t=2.0)


@pytest.mark.parametrize(
    ("potential", "problem"),
    [
        ("0.3*fs", "expected an energy, found a time"),
        ("fs*0.3", "expected an energy, found a time"),
        ("-0.3*nm*exp(-(x/nm)**2)", "expected an energy, found a length"),
        ("0.3*nm*(1 - exp(-x/nm))**2", "expected an energy, found a length"),
        ("a*(x > 0)", "expected an energy, found a length"),
        ("0.3*eV*x", "found a quantity in energy·length in '0.3*eV*x'; divide x by a length"),
        ("F*x**2", "expected an energy"),
        ("1*eV + 1*nm", "like dimensions in a sum, found an energy and a length"),
        ("x**2/2 + 3*fs", "expected an energy, found a time"),
        ("V0*(x > 2*fs)", "in a comparison, found a length and a time"),
        ("V0*(x > 2*eV)", "in a comparison, found a length and an energy"),
        ("V0*exp(-(x - tau)**2)", "in a difference, found a length and a time"),
        ("where(x > 0, V0, a)", "in a choice, found an energy and a length"),
        ("exp(x/fs)", "a pure number as the argument of exp, found a velocity"),
        ("0.3*eV*exp(-(x/(2*fs))**2)", "a pure number as the argument of exp"),
        ("V0*exp(-x/2/fs)", "a pure number as the argument of exp"),
        ("V0*sin(quantum*t)", "the argument of sin, found an action"),
        ("V0*2**a", "a pure number as an exponent"),
        ("a**x", "the base of a varying power"),
        ("0.5*mass*quantum**2*x**2", "E/hbar"),
        ("1600 cm^-1", "inverse_cm"),
        ("1600/cm", "inverse_cm"),
        ("1600 1/cm", "inverse_cm"),
        ("1600 cm-1", "inverse_cm"),
        ("3 THz", "2*pi*hbar*f"),
        ("300*k_B", "write 300*K"),
        ("k_B*b", "write 300*K"),
        ("e*F*x", "elementary charge"),
        ("-e**2/x", "elementary charge"),
        ("0.5*m*w**2*x**2", "the metre or the mass"),
        ("m*w**2*x**2/2", "the metre or the mass"),
        ("1/2 eV", "could multiply or divide"),
        ("3 eV/nm fs", "could multiply or divide"),
        ("0.3 ev", "did you mean 'eV'"),
        ("0.3 mev", "did you mean 'meV'"),
        ("0.3*V", "no electrical units"),
        ("eV(x)", "not a function"),
    ],
)
def test_wrong_potentials_are_refused_with_their_line(potential, problem):
    error = refusal(text=TEXT.replace("V0*exp(-(x/a)**2)", potential))
    assert (error.place, error.key) == ("well.yaml, line 13", "potential")
    assert problem in error.problem


@pytest.mark.parametrize(
    ("key", "right", "wrong", "expected"),
    [
        ("hbar", "0.3 eV fs", "0.3 eV", "an action"),
        ("mass", "2 amu", "3 eV", "a mass"),
        ("initial.gaussian.x0", "a", "tau", "a length"),
        ("initial.gaussian.p0", "sqrt(2*mass*0.1*eV)", "0.5/nm", "a momentum"),
        ("initial.gaussian.sigma_x", "3 bohr", "3 fs", "a length"),
        ("initial.gaussian.sigma_p", "hbar/(2 nm)", "1 eV", "a momentum"),
        ("initial", "{thermal: 4 K}", "{thermal: 4 nm}", "an energy"),
        ("initial", "{eigenstate: {n: 0, potential: F*x}}", "{eigenstate: {n: 0, potential: F}}", "an energy"),
        ("initial", "{eigenstate: a/nm}", "{eigenstate: a}", "a pure number"),
        ("initial", "{wavefunction: exp(1j*x/a)/sqrt(a)}", "{wavefunction: exp(1j*x/tau)}", "a pure number"),
        (
            "initial",
            "{wigner: exp(-(x/a)**2 - p**2)/(eV*fs)}",
            "{wigner: exp(-x**2)/a}",
            "a quantity in 1/(energy·time)",
        ),
        ("initial", "{weyl: exp(-(y*hbar/a)**2)/a}", "{weyl: exp(-y**2)*a}", "an inverse length"),
        ("initial", "{mixture: [{weight: 1, thermal: T}]}", "{mixture: [{weight: T, thermal: T}]}", "a pure number"),
        ("grid.x", "[-a, 5]", "[-a, 5 fs]", "a length"),
        ("grid.cells", "100 nm/a", "64 nm", "a pure number"),
        ("grid.scale", "a/hbar", "a", "an inverse momentum"),
        ("grid.p0", "hbar/a", "a", "a momentum"),
        ("grid.filter", "10/ps", "10 ps", "a rate"),
        ("time.end", "2*pi/omega", "5 nm", "a time"),
        ("time.step", "500 as", "5 eV", "a time"),
        ("time.breaks", "[tau]", "[a]", "a time"),
        ("accuracy", "1e-3", "1e-3 eV", "a pure number"),
        ("solver.tolerance", "1e-8", "1e-8 eV", "a pure number"),
        ("absorber", "(x > a)/tau", "0.1*eV*(x > a)", "a rate"),
        ("environment.friction", "2/ps", "2 ps", "a rate"),
        ("environment", "{friction: 1 THz, temperature: T}", "{friction: 1, temperature: 3 fs}", "an energy"),
        ("environment.diffusion_p", "0.01*mass*300*K", "3 eV", "a momentum squared per time"),
        ("environment.diffusion_x", "1 cm^2/s", "1 nm/fs", "a quantity in length^2/time"),
        ("mean_field.poisson", "F", "V0", "a force"),
        ("mean_field.contact", "3 eV nm", "3 eV", "a quantity in energy·length"),
        ("mean_field.kernel", "V0*exp(-abs(x)/a)", "a*exp(-abs(x)/a)", "an energy"),
        ("output.snapshots", "[0, 0.1 ps]", "[0, 1 nm]", "a time"),
        ("output.snapshots", "{every: tau}", "{every: a}", "a time"),
        ("output.checkpoint_minutes", "5", "5 s", "a pure number"),
        ("output.observables.T", "x > a", "p > a", "like dimensions"),
        ("constants.c", "V0 + T", "V0 + a", "like dimensions"),
    ],
)
def test_each_key_has_its_dimension(key, right, wrong, expected):
    case_with(f"{key}={right}")
    error = refusal(f"{key}={wrong}")
    assert error.key.startswith(key)
    assert error.problem.startswith(f"expected {expected}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.067 m_e", "3 eV", "line 2: mass: expected a mass, found an energy"),
        ("mass: 0.067 m_e", "", "line 1: mass: this key is required with these units"),
        ("0.2 ps", "5 nm", "line 17: time.end: expected a time, found a length"),
        ("time: fs", "time: nm", "line 1: units.time: expected the unit of a time, found 'nm', which is a length"),
        ("time: fs, ", "", "line 1: units.time: this key is required"),
        ("energy: eV", "energy: 1/cm", "inverse_cm"),
        ("energy: eV", "energy: eV, mass: amu", "line 1: units.mass: unknown key"),
        ("{length: nm, time: fs, energy: eV}", "atomical", "did you mean 'atomic'"),
        ("units: {length: nm, time: fs, energy: eV}", "hbar: 1", "only in a case that has `units`"),
        ("mass:", "hbar: 1\nmass:", "line 2: hbar: in these units hbar is 0.658212"),
        ("mass:", "hbar: 1.05e-34\nmass:", "line 2: hbar: in these units hbar is 0.658212"),
        ("mass:", "hbar: 0\nmass:", "initial.gaussian.sigma_p: at hbar = 0"),
        ("5nm", "5nm, pure: true, sigma_p: 1", "line 15: initial.gaussian.pure: expected sigma_p or pure"),
        ("5nm", "5nm, pure: false", "line 15: initial.gaussian.sigma_p: this key is required"),
    ],
)
def test_refusals(old, new, message):
    assert message in str(refusal(text=TEXT.replace(old, new)))


def test_a_given_hbar_is_kept():
    assert case_with("hbar=0", "initial.gaussian.sigma_p=1").hbar == 0
    assert case_with("hbar=0.1").hbar == 0.1
    assert case_with("hbar=hbar_0/2").hbar == pytest.approx(HBAR / 2)
    case = case_with("hbar=1 eV fs")
    assert revise(case, {}).hbar == case_with(text=dump_case(case)).hbar == 1


def test_own_constants_win_and_names_are_free_without_units():
    assert case_with("constants.s=7", "constants.e=2", "constants.m=3", "potential=m*e*s").potential() == 42
    assert "'K' is your constant here" in refusal("constants.K=7").problem
    assert load_case(changed(WELL, {"constants": {"nm": 2, "K": 3}, "potential": "e**0*nm*K + 0*2J"})).potential() == 6
    with pytest.raises(CaseError, match=r"unknown name 'eV'.*`units`"):
        load_case(changed(WELL, {"potential": "2*eV"}))


def test_a_saved_or_revised_case_keeps_its_dimensions():
    case = case_with("output.observables.work=F*x")
    for again in (case_with(text=dump_case(case)), revise(case, {}), pickle.loads(pickle.dumps(case))):
        assert dump_case(again) == dump_case(case)
        assert again.unit_of("work") == "eV"
        with pytest.raises(CaseError, match="expected a time, found a length"):
            revise(again, {"time.end": "a"})


@pytest.mark.parametrize(
    ("observable", "unit"),
    [
        ("x > a", ""),
        ("x**2", "nm^2"),
        ("x - 3", "nm"),
        ("x*p", "eV fs"),
        ("p/mass", "nm/fs"),
        ("p**2/(2*mass) + V0*exp(-x**2)", "eV"),
        ("p**2/(2*mass)", "eV"),
        ("(p**2 + x**2)/2", ""),
        ("w*x", ""),
        ("0.3*eV*x/2", ""),
    ],
)
def test_the_unit_of_an_observable(observable, unit):
    assert case_with(f"output.observables.f={observable}").unit_of("f") == unit


def test_the_units_of_results():
    names = ("t", "length", "p_mean", "energy", "rate", "trace", "norm")
    assert list(map(case_with().unit_of, names)) == ["fs", "nm", "eV fs/nm", "eV", "1/fs", "", "1/(eV^(1/2) fs^(1/2))"]
    atomic = case_with("units=atomic")
    assert list(map(atomic.unit_of, names[:5])) == ["hbar/hartree", "bohr", "hbar/bohr", "hartree", "hartree/hbar"]
    assert not any(map(load_case(WELL).unit_of, names))


def test_a_pure_gaussian_stays_pure():
    packet = {"sigma_x": 0.5, "pure": True}
    case = load_case(changed(WELL, {"initial": {"mixture": [{"weight": 1, "gaussian": packet}]}}))
    assert case.initial.mixture[0].gaussian.sigma_p == 0.6
    assert revise(case, {"hbar": 0.2}).initial.mixture[0].gaussian.sigma_p == 0.2
    saved = case_with("initial.mixture.0.gaussian.sigma_x=0.25", text=dump_case(case))
    assert saved.initial.mixture[0].gaussian.sigma_p == 1.2
    with pytest.raises(CaseError, match="pure: at hbar = 0"):
        revise(case, {"hbar": 0})

    assert case_with().initial.gaussian.sigma_p == pytest.approx(HBAR / 10)
    assert case_with("hbar=0.1", text=dump_case(case_with())).initial.gaussian.sigma_p == 0.01
    assert load_case(changed(WELL, {"initial.gaussian": {"sigma_x": 2}})).initial.gaussian.sigma_p == 1


def table(tmp_path, header="", values=lambda x: x**2):
    x = np.linspace(-10, 10, 41)
    np.savetxt(tmp_path / "v.csv", np.c_[x, values(x)], delimiter=",", header=header, comments="", fmt="%.4f")
    return f"file: {tmp_path / 'v.csv'}"


def test_a_table_is_converted(tmp_path):
    case = case_with(f"potential={{{table(tmp_path)}, units: [angstrom, hartree]}}")
    for again in (case, revise(case, {}), case_with(text=dump_case(case))):
        assert (again.potential.x[-1], again.potential.values[-1]) == pytest.approx((1, 2721.1386246))
    for units in ("angstrom", "[angstrom]", "[angstrom, 1]"):
        wave = case_with(f"initial={{wavefunction: {{{table(tmp_path)}, units: {units}}}}}").initial.wavefunction
        assert (wave.x[-1], wave.values[-1]) == (1, 100)


def test_a_tables_steps_do_not_depend_on_its_units(tmp_path):
    source = table(tmp_path, values=lambda x: 1e-5 * x**2 + 0.5 * (x > 5))
    plain, converted = (case_with(f"potential={{{source}{end}}}").potential for end in ("", ", units: [pm, hartree]"))
    assert len(plain.steps) == 1
    assert converted.steps == pytest.approx(plain.steps / 1000)


@pytest.mark.parametrize(
    ("header", "units", "problem"),
    [
        ("", ", units: [hartree, angstrom]", "potential.units: expected the unit of a length"),
        ("", ", units: [angstrom]", "expected [LENGTH, ENERGY]"),
        ("", ", units: [angstrom, cm^-1]", "inverse_cm"),
        ("x (nm),V (Hartree)", "", "seems to be in Hartree"),
        ("r/Angstrom,V/eV", "", "seems to be in angstrom"),
        ("x,V [cm-1]", "", "seems to be in inverse_cm"),
        ("x,V (kcal/mol)", "", "seems to be in kcal_mol"),
    ],
)
def test_wrong_tables(tmp_path, header, units, problem):
    assert problem in str(refusal(f"potential={{{table(tmp_path, header)}{units}}}"))


def test_a_table_in_the_cases_units_and_one_without_a_cases(tmp_path):
    assert case_with(f"potential={{{table(tmp_path, 'x (nm),V (eV)')}}}").potential.x[-1] == 10
    with pytest.raises(CaseError, match="add `units` at the top level"):
        load_case(changed(WELL, {"potential": {"file": tmp_path / "v.csv", "units": ["nm", "eV"]}}))


def test_the_schema_takes_units_in_place_of_hbar():
    jsonschema = pytest.importorskip("jsonschema")
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(json_schema())))
    bare = {key: value for key, value in WELL.items() if key != "hbar"}
    assert not validator.is_valid(bare)
    assert validator.is_valid(bare | {"units": "SI", "potential": {"file": "v.csv", "units": ["nm", "eV"]}})
    assert not validator.is_valid(bare | {"units": {"length": "nm"}})


@pytest.mark.slow
def test_a_case_without_units_does_not_load_the_constants():
    code = f"import sys, pvn.case; pvn.case.load_case({WELL!r}); assert 'scipy.constants' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
