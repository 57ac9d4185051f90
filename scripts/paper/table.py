"""The paper's error table: the harmonic oscillator against its exact solution."""

import warnings
from pathlib import Path

import numpy as np

import pvn
from pvn import examples
from pvn.case import load_case
from pvn.case.load import as_data

STEPS = (0.64, 0.32, 0.16, 0.08, 0.04)
PRINTED = {21: (0.21458, 0.10280, 0.02930, 0.00766, 0.00191), 201: (0.22687, 0.10379, 0.02931, 0.00736, 0.00184)}


def table_error(x0: float, modes: int, h: float, folder: Path) -> float:
    """Return the largest discrete L² distance over the steps from the exact R_k, with Δx = Δt = h. Collective."""
    settings = [
        f"initial.gaussian.x0={x0}",
        f"grid.modes={modes}",
        f"grid.cells={round(16 / h)}",
        f"time.step={h}",
        "output.snapshots=[]",
    ]
    squares = []

    def compare(step: pvn.Step) -> None:
        # The packet circles rigidly, and exp(−y²/2 + ipy) has the Hermite coefficients of a coherent state.
        x, p = x0 * np.cos(step.t), -x0 * np.sin(step.t)
        coherent = np.cumprod(np.r_[np.pi**0.25 * np.exp(-p * p / 4), 1j * p / np.sqrt(2 * np.arange(1, modes))])
        exact = np.outer(np.exp(-((step.x - x) ** 2) / 2) / np.sqrt(2 * np.pi), coherent)
        squares.append(h * np.sum(np.abs(step.R - exact) ** 2))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        pvn.run(as_data(load_case(examples.path("harmonic"), settings)), folder, callback=compare)
    from mpi4py import MPI

    return float(np.sqrt(MPI.COMM_WORLD.allreduce(np.array(squares)).max()))


def error_table(folder: Path, steps: tuple[float, ...] = STEPS) -> str:
    rows = {f"printed, N = {modes - 1}": row for modes, row in PRINTED.items()}
    for x0 in (5, 1):
        rows |= {
            f"x0 = {x0}, {modes} modes": tuple(
                table_error(x0, modes, h, folder / f"table-{x0}-{modes}-{h}") for h in steps
            )
            for modes in PRINTED
        }
    lines = ["| Δx = Δt | " + " | ".join(map(str, steps)) + " | last order |", "|---" * (len(steps) + 2) + "|"]
    for name, row in rows.items():
        row = row[: len(steps)]
        lines.append(
            f"| {name} | " + " | ".join(f"{error:.5f}" for error in row) + f" | {np.log2(row[-2] / row[-1]):.2f} |"
        )
    return "\n".join(lines) + "\n"
