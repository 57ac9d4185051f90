"""Reading, changing and writing cases with two axes."""

from pathlib import Path

import numpy as np
import pytest

from pvn.case import dump_case, load_case, parse_case, revise
from pvn.case.saved import SavedUnits
from pvn.case.schedule import stops
from pvn.errors import CaseError
from tests.support.cases import WELL, changed
from tests.support.plane_case import PLANE, plane

PLAIN = changed(WELL, {"potential": 0, "time": {"end": 1, "step": 0.5}})
FACTORS = [{"gaussian": {"sigma_x": "mass"}}, {"wavefunction": "exp(-mass*x**2)"}]
TEXT = """\
hbar: 1
mass: [1, 2]
potential: x1*x2
initial:
  product:
    - gaussian: {sigma_x: 1}
    - wavefunction: exp(-x**2)
grid: {x: [-4, 4], cells: 16, modes: 8}
time: {end: 1, step: 0.5}
"""


@pytest.mark.parametrize(
    "changes",
    [
        {"mass": np.array([1, 2])},
        {"grid.x": [[0, 1], [0, 2]]},
        {"grid.boundary": ["zero", "periodic"]},
        {"initial.gaussian.p0": (0, 1)},
        {"environment.diffusion_x": [0, 1]},
        {"initial": {"mixture": [{"weight": 1, "product": FACTORS}]}},
        {"potential": "x₂²"},
        {"initial": {"weyl": "exp(-y1**2)"}},
        {"output.observables": {"a": "p2"}},
    ],
)
def test_what_makes_a_case_two_dimensional_survives_writing_it(changes):
    case = load_case(changed(PLAIN, changes))
    assert (case.dimension, case.time.method, case.gives("time.method")) == (2, "splitting", False)
    text = dump_case(case)
    assert dump_case(parse_case(text, Path("case.yaml"))) == dump_case(revise(case, {})) == text


def test_a_python_function_is_read_by_its_parameters():
    case = load_case(changed(PLAIN, {"potential": lambda x2, x1: x1 - x2}))
    assert case.potential(x1=3.0, x2=1.0) == 2 and SavedUnits.read(dump_case(case), "").axes == 2
    assert load_case(changed(PLAIN, {"potential": lambda x, x1=2.0: x * x1})).dimension == 1


def test_one_dimension_keeps_the_new_names_for_constants():
    changes = {"units": "atomic", "hbar": None, "constants": {"x1": "2 hartree", "mass2": 3}, "potential": "x1*mass2"}
    case = load_case(changed(PLAIN, changes))
    assert case.dimension == 1 and case.along(0) is case and case.potential() == 6


def test_along_gives_one_axis():
    case, grid = plane({"environment": {"friction": [0, 0.1], "temperature": 2}, "potential": "mass1*x1 + mass2*x2"})
    line = case.along(1)
    assert line is case.along(1) and line.dimension == 1 and not line.gives("grid.p0") and line.gives("grid.scale")
    assert (line.mass, line.grid.x, line.grid.cells, line.initial.gaussian.x0) == (0.7, (-4.6, 4.4), 22, -0.3)
    assert line.environment.momentum_diffusion(line.mass) == pytest.approx(0.14)
    assert (grid.cells, grid.modes) == ((24, 22), (18, 16)) and case.potential(x1=1, x2=10) == pytest.approx(8.3)
    assert case.model_copy(update={"hbar": 2.0}).along(1).hbar == 2


def test_factors_and_pure_packets_go_by_axis():
    first, second = plane({"initial": {"product": FACTORS}})[0].initial.product
    assert first.gaussian.sigma_x == 1.3 and second.wavefunction(x=1.0) == pytest.approx(np.exp(-0.7))
    case, _ = plane({"initial.gaussian": {"sigma_x": [1, 3], "pure": True}})
    assert revise(case, {"hbar": 6}).initial.gaussian.along(1).sigma_p == 1


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("x1*x2", "x*x2", 3, "write x1 or x2"),
        ("x1*x2", "mass*x2", 3, "write mass1 or mass2"),
        ("x1*x2", "{file: v.csv}", 3, "a table is one-dimensional"),
        ("[1, 2]", "[1, 2, 3]", 2, "or a pair, found 3"),
        ("[1, 2]", "[1, -2]", 2, "positive"),
        ("sigma_x: 1", "sigma_x: [1, 2]", 6, "a factor of a product has one axis"),
        ("exp(-x**2)", "exp(-x2**2)", 7, "unknown name 'x2'"),
        ("    - wavefunction: exp(-x**2)\n", "", 5, "two states"),
        ("[-4, 4]", "[[-4, 4], [4, -4]]", 8, "left below right"),
        ("modes: 8", "modes: 8, order: 4", 8, "grid.order"),
        ("modes: 8", "modes: 8, precise_shift: true", 8, "always spectral"),
        ("0.5}", "0.5, method: crank-nicolson}", 9, "crank-nicolson is for one dimension"),
        ("hbar: 1", "hbar: 1\nconstants: {p2: 1}", 2, "already has a meaning"),
        ("hbar: 1", "hbar: 1\naccuracy: {x_mean: 0.1}", 2, "no such quantity"),
        ("hbar: 1", "hbar: 1\noutput: {observables: {p2_mean: p2}}", 2, "already has a column"),
        ("hbar: 1", "hbar: 1\noutput: {frames: [2]}", 2, "expected times from 0"),
        ("hbar: 1", "hbar: 1\nenvironment: {friction: [1, 0], temperature: [0, 1]}", 2, "without friction"),
    ],
)
def test_a_refusal_has_its_line(old, new, line, words):
    with pytest.raises(CaseError, match=words) as caught:
        parse_case(TEXT.replace(old, new), Path("case.yaml"))
    assert caught.value.place == f"case.yaml, line {line}"


def test_settings_reach_pairs_and_factors():
    case = parse_case(TEXT, Path("a.yaml"), ["grid.cells=[8,12]", "mass.1=5", "initial.product.0.gaussian.x0=2"])
    assert (case.grid.cells, case.mass, case.initial.product[0].gaussian.x0) == ((8, 12), (1, 5), 2)
    assert load_case(PLANE, ["grid.cells.1=30"]).grid.cells == (24, 30)
    assert load_case(load_case(PLANE), ["grid.cells.1=30"]).grid.cells == (24, 30)


def test_units_follow_the_number_of_axes():
    units = {"units": {"length": "nm", "time": "fs", "energy": "eV"}, "hbar": None, "mass": ["1 m_e", "2*mass1"]}
    units |= {"mean_field": {"poisson": "2 meV", "contact": "1 eV*nm**2"}, "output.observables": {"a": "p2**2/mass2"}}
    case, _ = plane(units)
    assert case.mass == pytest.approx((5.6856, 11.3713), rel=1e-4) and case.mean_field.poisson == pytest.approx(0.002)
    expected = {"rho": "1/nm^2", "W": "1/(eV^2 fs^2)", "norm": "1/(eV fs)", "x2_mean": "nm", "a": "eV"}
    saved = SavedUnits.read(dump_case(case), "")
    assert (
        {name: case.unit_of(name) for name in expected}
        == {name: saved.of_column(name) for name in expected}
        == expected
    )
    for wrong in ({"mean_field": {"contact": "1 eV*nm"}}, {"potential": "1 eV*x2"}, {"mass": ["1 m_e", "1 nm"]}):
        with pytest.raises(CaseError, match="expected a"):
            plane(units | wrong)


def test_steps_end_at_frames():
    assert load_case(WELL).frame_times == ()
    case = load_case(changed(WELL, {"output": {"frames": {"every": 0.6}, "snapshots": [0.6 + 1e-15, 1]}}))
    assert case.frame_times == (0, 0.6 + 1e-15, 1.2, 1.5) and stops(case) == [0, 0.6 + 1e-15, 1, 1.2, 1.5]
    assert load_case(changed(WELL, {"output.frames": [0.5, 1.5]}), ["time.end=1"]).frame_times == (0.5, 1)
