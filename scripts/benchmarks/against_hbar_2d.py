"""The cost against ħ in two dimensions: pvn, beside propagating the same mixed state as wave functions.

The state is a Gaussian in the well of cases/quantum-2d.yaml. Its eigenfunctions are displaced oscillator states, of
weights q^(n1 + n2). Each side has the cheapest settings found that meet the tolerance, which is for the relative L²
error of the final density. The reference is pvn on a much finer grid, which the wave functions check in their turn.
Times are CPU seconds with set-up. The smallest ħ needs 2 GB. Run: python against_hbar_2d.py
"""

import math
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import common
import numpy as np
from fft_split import DRIFTS, KICKS
from fft_split_2d import PROBLEMS
from scipy import fft

import pvn

WELL = PROBLEMS["quantum"]
SIGMA, END, TOLERANCE = 0.75, 5.0, 1e-3  # σx = σp, so that the state is valid up to ħ = 1.125
HBARS = (1, 0.5, 0.3, 0.2, 0.1, 0.03, 0.01, 0.001)
LEAST_IN_FULL = 0.1  # below this ħ the wave functions are too many to run
BATCH_POINTS = 2**16  # wave functions go through their steps together, as many as stay in the cache
ROUNDS = 3

Density = tuple[np.ndarray, np.ndarray, np.ndarray]  # x1, x2, and rho with a row for each x1


@dataclass(frozen=True)
class Cells:
    """pvn's settings: the box is |x1|, |x2| < x, and the modes reach the momentum p."""

    x: float
    p: float
    cells: int
    modes: int
    steps: int


@dataclass(frozen=True)
class Waves:
    """The wave functions' settings: the mesh holds |x| < x and |p| < p, and at most this weight is left out."""

    x: float
    p: float
    left_out: float
    steps: int


REFERENCE = Cells(4.8, 4.8, 44, 36, 12)
# Each holds from its ħ down to the next.
CELLS = {1: Cells(3.7, 3.9, 16, 12, 6), 0.5: Cells(3.7, 3.9, 20, 16, 6)}
WAVES = {
    1: Waves(4.6, 5.2, 7e-3, 5),
    0.5: Waves(4, 4.2, 2.1e-3, 6),
    0.3: Waves(4, 4.2, 1.5e-3, 5),
    0.2: Waves(3.8, 4.2, 1.5e-3, 6),
}


def preset(presets: dict[Any, Any], hbar: float) -> Any:
    return presets[min(key for key in presets if key >= hbar)]


def by_pvn(hbar: float, grid: Cells | None) -> Density:
    """A whole run, with its health checks and files. With no grid, pvn searches for one."""
    case: dict[str, Any] = {
        "hbar": hbar,
        "potential": "(x1**2 + x2**2)/2 + x1**2*x2**2/8",
        "initial": {"gaussian": {"x0": list(WELL.x0), "p0": list(WELL.p0), "sigma_x": SIGMA, "sigma_p": SIGMA}},
        "time": {"end": END},
        "output": {"snapshots": [END], "series_every": 1000},
    }
    if grid:
        scale = math.sqrt(2 * grid.modes) / grid.p
        case["grid"] = {"x": [-grid.x, grid.x], "cells": grid.cells, "modes": grid.modes, "scale": scale}
        case["time"]["step"] = END / grid.steps
    else:
        case["accuracy"] = TOLERANCE
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        snapshot = pvn.run(case, folder).snapshot()
        return snapshot.x1, snapshot.x2, snapshot.rho


def spectrum(hbar: float, left_out: float) -> tuple[float, int]:
    """Return q, and the fewest shells n1 + n2 < K beyond which the weight, q^K (1 + K(1 − q)), is small enough."""
    q, shells = (SIGMA**2 - hbar / 2) / (SIGMA**2 + hbar / 2), 1
    while q**shells * (1 + shells * (1 - q)) > left_out:
        shells += 1
    return q, shells


def mesh(hbar: float, waves: Waves) -> np.ndarray:
    least = math.ceil(2 * waves.x * waves.p / (math.pi * hbar))
    points = fft.next_fast_len(least, real=least > 64)  # a long transform is faster with no factor of 7 or 11
    return (np.arange(points) + 0.5) * 2 * waves.x / points - waves.x


def oscillator_states(hbar: float, x: np.ndarray, x0: float, p0: float) -> Iterator[np.ndarray]:
    u = (x - x0) / math.sqrt(hbar)
    before, state, n = np.zeros_like(u), np.exp(-(u**2) / 2 + 1j * p0 * x / hbar) / (math.pi * hbar) ** 0.25, 0
    while True:
        yield state.astype(np.complex64)
        before, state, n = state, math.sqrt(2 / (n + 1)) * u * state - math.sqrt(n / (n + 1)) * before, n + 1


def phase_table(hbar: float, duration: float, energy: Callable[..., np.ndarray], z: np.ndarray) -> np.ndarray:
    table = np.empty((len(z), len(z)), np.complex64)
    for start in range(0, len(z), 256):
        table[start : start + 256] = np.exp(-1j * duration / hbar * energy(z[start : start + 256, None], z))
    return table


def stage(psi: np.ndarray, kick: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Single precision is enough for the tolerance, and twice as fast."""
    psi *= kick
    psi = fft.fft2(psi, overwrite_x=True)
    psi *= drift
    return fft.ifft2(psi, overwrite_x=True)


def by_waves(hbar: float, waves: Waves) -> Density:
    """The splitting is pvn's, of order four. A step's last kick is merged with the next step's first."""
    x, (q, shells), step = mesh(hbar, waves), spectrum(hbar, waves.left_out), END / waves.steps
    p = 2 * np.pi * hbar * fft.fftfreq(len(x), x[1] - x[0])
    kicks = {c: phase_table(hbar, c * step, WELL.potential, x) for c in {*KICKS[:-1], 2 * KICKS[0]}}
    drifts = {c: phase_table(hbar, c * step, lambda p1, p2: (p1**2 + p2**2) / 2, p) for c in set(DRIFTS)}
    first, second = (
        np.array([state for _, state in zip(range(shells), oscillator_states(hbar, x, *centre), strict=False)])
        for centre in zip(WELL.x0, WELL.p0, strict=True)
    )
    levels = np.array([(n1, n2) for n1 in range(shells) for n2 in range(shells - n1)])
    rho, batch = np.zeros((len(x), len(x))), max(1, BATCH_POINTS // len(x) ** 2)
    for start in range(0, len(levels), batch):
        n1, n2 = levels[start : start + batch].T
        psi = first[n1, :, None] * second[n2, None, :]
        for n in range(waves.steps):
            for k, d in zip([KICKS[0] * (2 if n else 1), *KICKS[1:-1]], DRIFTS, strict=True):
                psi = stage(psi, kicks[k], drifts[d])
        rho += np.tensordot((1 - q) ** 2 * q ** (n1 + n2), psi.real**2 + psi.imag**2, 1)
    return x, x, rho


def scaled_seconds(hbar: float, waves: Waves, count: int) -> float:
    """Time a few stages of one wave function on the mesh that they need, and scale. Set-up is left out."""
    points = len(mesh(hbar, waves))
    psi, phases = (np.full((points, points), np.exp(1j), np.complex64) for _ in range(2))
    repeats = max(1, 2**22 // points**2)

    def stages() -> None:
        for _ in range(repeats):
            stage(psi, phases, phases)

    return timed(stages)[0] / repeats * len(DRIFTS) * waves.steps * count


def error(found: Density, reference: Density) -> float:
    first, second = (
        np.sinc(np.subtract.outer(x, nodes) / (nodes[1] - nodes[0]))
        for x, nodes in zip(found[:2], reference[:2], strict=True)
    )
    exact = first @ reference[2] @ second.T
    return float(np.linalg.norm(found[2] - exact) / np.linalg.norm(exact))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the least CPU seconds of a few rounds, or of fewer if they are long, and the result."""
    times: list[float] = []
    while len(times) < ROUNDS and sum(times) < 2:
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def row(hbar: float) -> list[object]:
    reference, grid, waves = by_pvn(hbar, REFERENCE), preset(CELLS, hbar), preset(WAVES, hbar)
    (tuned, found), (automatic, chosen) = (timed(partial(by_pvn, hbar, each)) for each in (grid, None))
    errors = [error(found, reference), error(chosen, reference)]
    count = math.comb(spectrum(hbar, waves.left_out)[1] + 1, 2)
    if hbar >= LEAST_IN_FULL:
        seconds, found = timed(partial(by_waves, hbar, waves))
        errors.append(error(found, reference))
    else:
        seconds = scaled_seconds(hbar, waves, count)
    assert max(errors) <= TOLERANCE, (hbar, errors)
    theirs = [f"{count:,}", f"{len(mesh(hbar, waves))}²", seconds, *(errors[2:] or ["scaled"])]
    return [hbar, f"{grid.cells}² × {grid.modes}²", tuned, errors[0], automatic, errors[1], *theirs]


if __name__ == "__main__":
    common.print_dgemm_rate()
    header = ["ħ", "cells × modes", "pvn, s", "error", "with `accuracy`, s", "error"]
    common.print_table([*header, "wave functions", "mesh", "s", "error"], [row(hbar) for hbar in HBARS])
