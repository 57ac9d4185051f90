"""Do the health checks warn when they should? Runs randomly spoiled grids against exact diagonalisation.

calibration.py [--runs 600] [--seed 1] [--save runs.jsonl]
"""

import argparse
import json
import random
import tempfile
import warnings
from functools import cache
from typing import Any

import common
import numpy as np
from scipy.interpolate import make_interp_spline

import pvn
from pvn.case.parser import parse_expression
from tests.support.exact import Line, moment_errors

QUARTIC, MORSE = "x**2/2 + x**4/8", "20*(1 - exp(-0.16*x))**2"
# potential, hbar, (x0, p0, sigma_x, sigma_p), end; a good box, cells, modes, scale and step; the exact solver's line
PROBLEMS: dict[str, tuple[Any, ...]] = {
    "harmonic": ("x**2/2", 1.0, (2, 0, 0.7, 1), 12, (-8, 8), 80, 48, 1.0, 0.25, (-12, 12, 160)),
    "free": ("0", 0.5, (-2, 1.5, 0.8, 0.5), 4, (-7, 15), 96, 80, 2.0, 0.25, (-20, 30, 400)),
    "revival": (QUARTIC, 0.5, (0, 0, 0.6, 1), 30, (-4, 4), 72, 48, 1.4, 0.15, (-6, 6, 192)),
    "mixing": (QUARTIC, 0.1, (0, 0, 0.6, 1), 24, (-3.6, 3.6), 128, 128, 2.4, 0.2, (-5, 5, 384)),
    "semiclassical": (QUARTIC, 0.02, (0, 0, 0.6, 1), 16, (-3.6, 3.6), 144, 120, 2.4, 0.2, (-4, 4, 900)),
    "morse": (MORSE, 0.5, (4, 0, 0.6, 1), 12, (-5, 14), 160, 120, 2.2, 0.25, (-9, 51, 600)),
    "barrier": ("5*exp(-x**2/2)", 0.5, (-5, 3, 0.7, 0.5), 3, (-10, 11), 200, 160, 2.0, 0.08, (-20, 20, 480)),
    "bump": ("exp(-x**2/2)", 1.0, (-5, 4, 0.6, 1), 2.4, (-9, 15), 128, 140, 1.5, 0.08, (-25, 35, 400)),
    "double well": ("(x**2 - 2)**2/4", 0.3, (1.2, 0, 0.35, 0.5), 12, (-3.4, 3.4), 80, 64, 2.2, 0.15, (-5, 5, 192)),
    "ripples": ("x**2/2 + 0.3*cos(3*x)", 0.4, (1, 0, 0.5, 0.6), 8, (-5.5, 5.5), 112, 96, 1.8, 0.1, (-9, 9, 256)),
}
SNAPSHOTS = 4


@cache
def exact_moments(name: str) -> list[Any]:
    """Return, for each snapshot, the antiderivative of the moments."""
    potential, hbar, packet, end, box, *_, extent = PROBLEMS[name]
    line, function = Line(*extent, hbar), parse_expression(potential, ("x",), {})
    rho, x = (
        line.evolution(lambda x: function(x=x), line.gaussian(*packet)),
        np.linspace(box[0] - 0.3, box[1] + 0.3, 1500),
    )
    times = np.linspace(0, end, SNAPSHOTS + 1)
    return [make_interp_spline(x, line.moments(rho(t), x).T, k=7).antiderivative() for t in times]


def spoiled_case(name: str, chance: random.Random) -> dict[str, Any]:
    potential, hbar, packet, end, box, cells, modes, scale, step, _ = PROBLEMS[name]
    order = chance.choice([0, 0, 0, 0, 0, 2, 4, 8])  # 0 stands for splitting
    faults = chance.sample(
        ["box", "cells", "modes", "scale", "step", "model", "filter"], chance.choice([0, 1, 1, 1, 2, 2])
    )

    def factor(fault: str, low: float, high: float) -> float:
        return low * (high / low) ** chance.random() if fault in faults else 1.0

    shrink = factor("box", 0.55, 0.95)
    return {
        "hbar": hbar,
        "potential": potential,
        "model": "taylor" if "model" in faults else "nonlocal",
        "initial": {"gaussian": dict(zip(("x0", "p0", "sigma_x", "sigma_p"), packet, strict=True))},
        "grid": {
            "x": [side * shrink for side in box],
            "cells": round(cells * shrink * factor("cells", 0.2, 0.8) * {2: 4, 4: 2, 8: 1.3}.get(order, 1)),
            "modes": round(modes * factor("modes", 0.15, 0.8)),
            "scale": scale * factor("scale", 0.35, 2.2),
            "order": order or 2,
            "filter": factor("filter", 0.1, 100) if "filter" in faults else chance.random() < 0.25,
        },
        "time": {
            "end": end,
            "step": step * factor("step", 1.5, 12) / (25 if order else 1),
            "method": "crank-nicolson" if order else "splitting",
        },
        "output": {"snapshots": {"every": end / SNAPSHOTS}, "series_every": 1000},
    }


def measure(name: str, case: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        result, errors = pvn.run(case, folder), []
        for snapshot, integral in zip(result.snapshots(), exact_moments(name), strict=True):
            x, dx = snapshot.x, snapshot.grid.dx
            exact = (integral(x + dx / 2) - integral(x - dx / 2)) / dx if snapshot.cell_averages else integral(x, 1)
            errors.append(moment_errors(snapshot, exact.T))
        summary = result.summary
    return {
        "name": name,
        "case": case,
        "errors": np.max(errors, axis=0).tolist(),
        **{key: summary[key] for key in ("warnings", "health")},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--save", type=argparse.FileType("w"), help="write each run's errors and signs here")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pvn.PvnWarning)
    chance, runs = random.Random(arguments.seed), []
    for _ in range(arguments.runs):
        name = chance.choice(list(PROBLEMS))
        runs.append(measure(name, spoiled_case(name, chance)))
        if arguments.save:
            print(json.dumps(runs[-1]), file=arguments.save, flush=True)
    rows: list[list[object]] = []
    for low, high in ((0, 1e-4), (1e-4, 1e-3), (1e-3, 1e-2), (1e-2, np.inf)):
        band = [run for run in runs if low <= max(run["errors"]) < high]
        rows.append([f"{low:g} to {high:g}", len(band), sum(bool(run["warnings"]) for run in band)])
    common.print_table(["largest error of a moment", "runs", "warned"], rows)


if __name__ == "__main__":
    main()
