"""Initial states of two coordinates."""

import math
import shlex
import tracemalloc

import numpy as np
import pytest
import yaml

from pvn.errors import CaseError
from tests.support.cases import WELL
from tests.support.plane import PACKET, PLANE, Placed

HENON_HEILES = {
    "hbar": 1,
    "mass": 1,
    "potential": "(x1**2 + x2**2)/2 + (x1**2*x2 - x2**3/3)/sqrt(80)",
    "grid": {"x": [[-6, 6.5], [-6, 6]], "cells": [36, 34], "modes": [28, 27], "scale": [1.2, 1.1]},
}
# The normal frequencies of PLANE: the roots of the eigenvalues of M^(−1/2) V″ M^(−1/2).
FREQUENCIES = np.sqrt(np.linalg.eigvalsh([[1, 0.3 / math.sqrt(2)], [0.3 / math.sqrt(2), 0.5]]))

# One entangled state, ψ ∝ exp(−(x1² + x1 x2 + 1.25 x2²) + 0.3i x2/ħ), in three forms.
_SHAPE = "(x1**2 + x1*x2 + 1.25*x2**2)"
ENTANGLED = {
    "wavefunction": f"exp(-{_SHAPE} + 0.3j*x2/hbar)",
    "weyl": f"2/pi*exp(-2*{_SHAPE} - (y1**2 + y1*y2 + 1.25*y2**2)/8 + 0.3j*y2)",
    "wigner": f"4/pi**2*exp(-2*{_SHAPE} - 2*(1.25*p1**2 - p1*(p2 - 0.3) + (p2 - 0.3)**2))",
}

# Two packets at ±(3, 3), with ħ = 0.2. Their coherence, at y = ±(30, 30), lies wholly beyond the bases.
_PACKETS = "(exp(-5*((x1 - 3)**2 + (x2 - 3)**2)) + exp(-5*((x1 + 3)**2 + (x2 + 3)**2)))"
_LOBES = "(exp(-((y1 - 30)**2 + (y2 - 30)**2)/20) + exp(-((y1 + 30)**2 + (y2 + 30)**2)/20))"
CAT = {
    "wavefunction": "exp(-2.5*((x1 - 3)**2 + (x2 - 3)**2)) + exp(-2.5*((x1 + 3)**2 + (x2 + 3)**2))",
    "wigner": f"exp(-5*(p1**2 + p2**2))*({_PACKETS} + 2*exp(-5*(x1**2 + x2**2))*cos(30*(p1 + p2)))",
    "weyl": f"exp(-(y1**2 + y2**2)/20)*{_PACKETS} + exp(-5*(x1**2 + x2**2))*{_LOBES}",
}


def test_a_gaussian_has_its_means_and_widths():
    placed = Placed()
    means = [placed.mean(text) for text in ("1", "x1", "x2", "p1", "p2", "(x2 + 0.3)**2", "(p2 - 0.8)**2")]
    assert means == pytest.approx([1, 1, -0.3, -0.2, 0.8, 0.625**2, 0.4**2], abs=1e-4)


def test_a_product_takes_each_axis_s_term_of_the_potential():
    changes = {"potential": "x1**2/2 + 1.5*x2**2 + 7", "initial": {"product": [{"eigenstate": 1}, {"thermal": 0.3}]}}
    half_quantum = 0.5 * math.sqrt(1.5) / 2
    exact = 1.5 * 0.5 + half_quantum / math.tanh(half_quantum / 0.3) + 7
    assert Placed(changes | {"grid.modes": [32, 44], "grid.scale": [1.7, 1.1]}).energy() == pytest.approx(
        exact, abs=1e-5
    )


@pytest.mark.slow
def test_a_mixture_adds_its_parts():
    other = {"wavefunction": ENTANGLED["wavefunction"]}
    mixture = Placed({"initial": {"mixture": [{"weight": 1, "gaussian": PACKET}, {"weight": 3} | other]}})
    assert np.abs(mixture.w - Placed().w / 4 - 3 * Placed({"initial": other}).w / 4).max() < 1e-14
    assert mixture.state.along(1).lost(mixture.grid.axes[1].basis) < 1e-3


@pytest.mark.slow
def test_three_forms_of_an_entangled_state_agree():
    pure, *others = (Placed({"initial": {kind: text}}) for kind, text in ENTANGLED.items())
    assert [pure.mean("x1*x2"), pure.mean("p1*(p2 - 0.3)")] == pytest.approx([-0.125, 0.125], abs=1e-5)
    for other in others:
        assert np.abs(other.w - pure.w).max() < 1e-10
        assert other.rho == pytest.approx(pure.rho, abs=1e-8)
        for found, exact in zip(other.state.spreads, pure.state.spreads, strict=True):
            assert found.square == pytest.approx(4, rel=0.05)
            for name in "ypk":
                assert getattr(found, name).reach(1e-12) == pytest.approx(getattr(exact, name).reach(1e-12), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("kind", CAT)
def test_coherence_beyond_the_bases_is_seen(kind):
    placed = Placed({"hbar": 0.2, "initial": {kind: CAT[kind]}, "grid.cells": 8})
    for a, axis in enumerate(placed.grid.axes):
        assert placed.state.along(a).lost(axis.basis) == pytest.approx(math.sqrt(0.5), abs=0.2)


@pytest.mark.parametrize(("n", "exact"), [(0, 0.998594773), (3, 2.956242989)])
def test_the_levels_of_henon_and_heiles(n, exact):
    placed = Placed(HENON_HEILES | {"initial": {"eigenstate": n}})
    assert placed.state.energy == pytest.approx(exact, abs=1e-9)
    assert placed.energy() == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
def test_the_ground_state_of_soft_core_helium():
    potential = "-2/sqrt(1 + x1**2) - 2/sqrt(1 + x2**2) + 1/sqrt(1 + (x1 - x2)**2)"
    grid = {"x": [[-9, 9], [-9, 9]], "cells": 8, "modes": 8}
    placed = Placed({"hbar": 1, "mass": 1, "potential": potential, "initial": {"eigenstate": 0}, "grid": grid})
    assert placed.state.energy == pytest.approx(-2.238257, abs=1e-6)


def test_the_reduced_purity_of_coupled_oscillators():
    placed = Placed({"mass": 1, "initial": {"eigenstate": 0}, "grid.p0": 0})
    first, second = placed.grid.axes
    reduced = placed.w.sum(axis=1) @ second.moments()[:, 0] * second.dx
    fast, slow = math.sqrt(1.3), math.sqrt(0.7)
    exact = 2 * math.sqrt(fast * slow) / (fast + slow)
    assert 0.5 * np.sum(reduced**2) * first.dx == pytest.approx(exact, abs=1e-6)


def test_an_eigenstate_far_smaller_than_the_box():
    state = Placed({"hbar": 1e-4, "initial": {"eigenstate": 1}, "grid.cells": 8}).state
    assert state.energy == pytest.approx(1e-4 * (FREQUENCIES.sum() / 2 + FREQUENCIES[0]), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("hbar", [0, 1e-3, 1.2])
def test_the_thermal_energy_of_coupled_oscillators(hbar):
    grid = {"grid.modes": [30, 33], "grid.scale": [1.3, 1.0]}
    placed = Placed({"hbar": hbar, "initial": {"thermal": 0.4}} | grid)
    half_quanta = hbar * FREQUENCIES / 2
    exact = np.sum(half_quanta / np.tanh(half_quanta / 0.4)) if hbar else 0.8
    assert [placed.mean("1"), placed.energy()] == pytest.approx([1, exact], abs=2e-6)
    assert placed.state.spreads[1].square == pytest.approx(np.sum(placed.w**2) * placed.grid.cell_volume, rel=1e-6)


@pytest.mark.slow
def test_a_thermal_state_on_a_cylinder_is_that_of_a_dense_hamiltonian():
    hbar, temperature, rings = 0.7, 0.5, 3  # the ring is unrolled, since coherence reaches round it
    x1, x2 = np.linspace(0, 2 * np.pi * rings, 14 * rings, endpoint=False), np.linspace(-3.5, 3.5, 22, endpoint=False)

    def kinetic(x, mass):
        k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])
        return np.fft.ifft(np.fft.fft(np.eye(len(x))) * (hbar * k) ** 2 / (2 * mass)).real

    potential = np.ravel(np.cos(x1[:, None]) * (1 + x2 / 3) + x2**2)
    matrix = np.kron(kinetic(x1, 1), np.eye(len(x2))) + np.kron(np.eye(len(x1)), kinetic(x2, 2)) + np.diag(potential)
    energies = np.linalg.eigvalsh(matrix)
    grid = {"x": [[0, "2*pi"], [-4, 4]], "boundary": ["periodic", "zero"], "cells": [20, 28], "modes": 32}
    changes = {"hbar": hbar, "potential": "cos(x1)*(1 + x2/3) + x2**2", "initial": {"thermal": temperature}}
    exact = np.average(energies, weights=np.exp(-energies / temperature))
    assert Placed(changes | {"grid": grid}).energy() == pytest.approx(exact, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("initial", [{"gaussian": PACKET}, {"wavefunction": ENTANGLED["wavefunction"]}])
def test_a_block_is_filled_in_place(initial):
    placed = Placed({"initial": initial, "grid.cells": [64, 48]})
    (x1, x2), block = placed.x, np.ones_like(placed.w[5:, 3:])
    tracemalloc.start()
    placed.state.fill(block, x1[5:], x2[3:])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.abs(block - placed.w[5:, 3:]).max() < 1e-14
    assert peak < block.nbytes / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": {"product": [{"gaussian": {"sigma_x": 1}}, {"eigenstate": 0}]}}, r"product\.1.*couples x1 and x2"),
        (HENON_HEILES | {"initial": {"eigenstate": 4}}, "levels 4 to 5 have the energy 2.9853264.*breaks the symmetry"),
        ({"potential": "0", "initial": {"eigenstate": 0}}, "does not die away"),
        ({"hbar": 0, "initial": {"eigenstate": 0}}, "needs hbar > 0"),
        ({"initial": {"wavefunction": "0*x1*x2"}}, "zero everywhere"),
        ({"initial": {"wigner": "1j*exp(-x1**2 - x2**2 - p1**2 - p2**2)"}}, "expected a real function"),
        ({"initial": {"weyl": "exp(-x1**2 - x2**2 - y1**2 - (y2 - 1)**2)"}}, "complex conjugate"),
        pytest.param(
            {"potential": "where(x1**2 + x2**2 < 4, 0, 5)", "initial": {"eigenstate": 0}},
            "cusps",
            marks=pytest.mark.slow,
        ),
        pytest.param(HENON_HEILES | {"initial": {"thermal": 3}}, "confines it", marks=pytest.mark.slow),
    ],
)
def test_what_cannot_be_done_is_refused(changes, message):
    with pytest.raises(CaseError, match=message):
        Placed(changes)


@pytest.mark.mpi
@pytest.mark.slow
def test_a_snapshot_is_carried_to_another_grid(run):
    entangled = {"initial": {"wavefunction": ENTANGLED["wavefunction"]}}
    start = {"initial": {"snapshot": str(run(PLANE, entangled | {"grid.cells": [44, 46]}).snapshot().path)}}
    grid = {"x": [[-4, 4], [-3.5, 4]], "cells": [25, 32], "modes": [21, 20], "scale": [1.5, 1.8], "p0": [0.1, 0.2]}
    carried, direct = (Placed(initial | {"grid": grid}) for initial in (start, entangled))
    assert np.abs(carried.w - direct.w).max() < 1e-6
    assert carried.state.spreads[1].y.reach(1e-8) == pytest.approx(direct.state.spreads[1].y.reach(1e-8), rel=0.05)
    same = [run(PLANE, initial | {"grid.cells": [44, 46]}).snapshot().R for initial in (start, entangled)]
    assert np.abs(same[0] - same[1]).max() < 1e-12

    with pytest.raises(CaseError, match="in one dimension, found one of a run in two"):
        run(WELL, start)
    line = {"snapshot": str(run(WELL, {"time.end": 0}).snapshot().path)}
    with pytest.raises(CaseError, match="it can be a factor"):
        Placed({"initial": line})
    product = Placed({"initial": {"product": [{"gaussian": {"sigma_x": 0.5, "sigma_p": 0.5}}, line]}})
    assert product.mean("x2") == pytest.approx(0.7, abs=1e-3)


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    ("wavefunction", "words"),
    [
        ("exp(-x1**2 - (x2 - 4)**2)", "does not fit the box of x2"),
        ("exp(-40*x1**2 - x2**2)", "does not fit the cells of x1"),
        ("exp(-x1**2 - x2**2 + 4.5j*x2/hbar)", "does not fit the modes of x2"),
    ],
)
def test_the_advice_names_the_axis_and_helps(run, wavefunction, words):
    changes = {"initial": {"wavefunction": wavefunction}}
    (text,) = (text for text in run(PLANE, changes).summary["warnings"] if words in text)
    settings = shlex.split(text.split("try ")[1].split(". `")[0])
    advised = dict(setting.split("=") for setting in settings if setting.startswith("grid."))
    better = run(PLANE, changes | {key: yaml.safe_load(value) for key, value in advised.items()})
    assert not any(words in text for text in better.summary["warnings"])
