"""The warnings in two dimensions, against independent answers, on grids that are made worse in one way at a time.

Run: python -m scripts.calibration.health_2d
"""

import functools
import itertools
import math
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import pvn
from tests.support import plane_answers as answers

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
import fft_split_2d

Answer = Callable[[np.ndarray, np.ndarray, float], np.ndarray]  # rho, with a row for each x1
BANDS = (0, 1e-4, 1e-3, 1e-2, math.inf)  # of the true error
FEWER_CELLS, FEWER_MODES, NARROWER, FEWER_STEPS = (0.85, 0.7, 0.6, 0.5, 0.4), (0.7, 0.5, 0.3), (0.8, 0.65), (0.6, 0.3)


@dataclass(frozen=True)
class Square:
    """The box is |x1|, |x2| < x."""

    x: float
    cells: int
    modes: int
    scale: float
    steps: int


@dataclass(frozen=True)
class Problem:
    case: dict[str, Any]
    end: float
    good: Square
    answer: Answer


def _well(name: str, end: float, good: Square) -> Problem:
    """The benchmark's problem. Its answer is dear, so it is found once and interpolated."""
    well, (nodes, dx) = replace(fft_split_2d.PROBLEMS[name], end=end), np.linspace(-4.4, 4.4, 60, retstep=True)
    exact = functools.cache(lambda: fft_split_2d.exact_density(well, nodes, nodes))

    def answer(x1: np.ndarray, x2: np.ndarray, t: float) -> np.ndarray:
        return np.sinc(np.subtract.outer(x1, nodes) / dx) @ exact() @ np.sinc(np.subtract.outer(nodes, x2) / dx)

    gaussian = {"x0": list(well.x0), "p0": list(well.p0), "sigma_x": well.sigma_x, "sigma_p": well.sigma_p}
    case = {"hbar": well.hbar, "potential": "(x1**2 + x2**2)/2 + x1**2*x2**2/8", "initial": {"gaussian": gaussian}}
    return Problem(case, end, good, answer)


def _cubic(x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
    return x1**2 / 2 + 0.4 * x2**2 + 0.12 * x1**2 * x2 + 0.02 * x1**4


def _bump(x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
    return x1**2 / 2 + 0.4 * x2**2 + 0.8 * np.exp(-((x1 - x2) ** 2))


def _lossy(x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
    return x1**2 / 2 + 0.4 * x2**2 - 0.5j * answers.HBAR * np.exp(-((x1 + x2) ** 2))


def _problems() -> dict[str, Problem]:
    packet = {key: answers.OSCILLATORS[key] for key in ("hbar", "mass", "potential", "initial")}
    bath = {"environment": {"friction": [0.1, 0.05], "diffusion_p": [0.05, 0.03]}, "ignore_warnings": ["lindblad"]}
    lossy = {"potential": "x1**2/2 + 0.4*x2**2", "absorber": "exp(-(x1 + x2)**2)"}
    waves = functools.partial(answers.schrodinger, points=96, steps=1000)
    return {
        "quantum": _well("quantum", 10, Square(4.2, 36, 28, 1.9, 20)),
        "semiclassical": _well("semiclassical", 10, Square(3.9, 44, 38, 2.3, 20)),
        "oscillators": Problem(packet, 4, Square(4.8, 32, 24, 2, 8), answers.oscillators()),
        "long": Problem(packet, 100, Square(4, 24, 16, 2, 160), answers.oscillators()),
        "bath": Problem(packet | bath, 2, Square(4.8, 32, 22, 1.9, 28), answers.oscillators((0.1, 0.05), (0.05, 0.03))),
        "cubic": Problem(packet | {"potential": _cubic}, 4, Square(4.6, 34, 26, 2, 10), waves(_cubic)),
        "bump": Problem(packet | {"potential": _bump}, 2, Square(5, 40, 36, 1.8, 10), waves(_bump)),
        "lossy": Problem(packet | lossy, 2, Square(5, 40, 32, 1.7, 8), waves(_lossy)),
    }


def _grids(good: Square) -> Iterator[Square]:
    yield good
    yield from (replace(good, cells=round(share * good.cells)) for share in FEWER_CELLS)
    yield from (replace(good, modes=round(share * good.modes)) for share in FEWER_MODES)
    yield from (replace(good, x=share * good.x, cells=round(share * good.cells)) for share in NARROWER)
    yield from (replace(good, steps=round(share * good.steps)) for share in FEWER_STEPS)


def trial(problem: Problem, grid: Square) -> tuple[float, dict[str, Any]]:
    """Return the true error of the final rho, and the summary."""
    keys = {"x": [-grid.x, grid.x], "cells": grid.cells, "modes": grid.modes, "scale": grid.scale}
    time, output = {"end": problem.end, "step": problem.end / grid.steps}, {"snapshots": [problem.end]}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        result = pvn.run(problem.case | {"grid": keys, "time": time, "output": output}, folder)
        return answers.true_error(result, problem.answer), result.summary


def main() -> None:
    runs = []
    for name, problem in _problems().items():
        for grid in _grids(problem.good):
            error, summary = trial(problem, grid)
            estimate, warned = summary["estimated_error"]["rho"], [text.split()[-1] for text in summary["warnings"]]
            print(f"{name} {grid}: error {error:.1e}, estimate {estimate:.1e}", *warned, flush=True)
            runs.append((error, estimate, bool(warned)))
    for low, high in itertools.pairwise(BANDS):
        band = [is_warned for error, _, is_warned in runs if low <= error < high]
        print(f"error from {low:g} to {high:g}: {sum(band)} of {len(band)} warn")
    ratios = [max(estimate, 1e-6) / max(error, 1e-6) for error, estimate, _ in runs]
    print(f"of {len(runs)} estimates, {sum(r > 10 for r in ratios)} are over ten times too large,", end=" ")
    print(f"and {sum(r < 0.1 for r in ratios)} too small")


if __name__ == "__main__":
    main()
