"""Two dimensions: time to accuracy beside the FFT yardstick, the cost and the memory of large grids, and two ranks.

Run: python two_dimensions.py [accuracy|sizes|ranks]. The largest grid needs 3.3 GB.
"""

import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import common
import fft_split_2d

import pvn

CASES = common.ROOT / "scripts" / "benchmarks" / "cases"
ROUNDS = 3
SIZES = ((32, 32, 24), (48, 48, 12), (64, 64, 6), (128, 96, 2))  # cells and modes on each axis, and steps
CELLS_A_STEP = 10  # that the fastest node moves, as in the tuned cases
HALF_WIDTH = 4.5  # of the box, and of the momenta


def whole_run(case: Path) -> tuple[float, Any]:
    """Return the seconds of pvn.run, with its set-up, health checks and files, and the last snapshot's density."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = pvn.run(case, folder)
        seconds, snapshot = time.perf_counter() - began, result.snapshot()
        assert not result.summary["warnings"], result.summary["warnings"]
        return seconds, (snapshot.x1, snapshot.x2, snapshot.rho)


def accuracy() -> None:
    """Each figure is the best of several alternating runs."""
    rows = []
    for name, problem in fft_split_2d.PROBLEMS.items():
        (tolerance, grid), ours, theirs = fft_split_2d.PRESETS[name], [], []
        for _ in range(ROUNDS):
            seconds, found = whole_run(CASES / f"{name}-2d.yaml")
            ours.append(seconds)
            began = time.perf_counter()
            x, density = fft_split_2d.solve(problem, grid)
            theirs.append(time.perf_counter() - began)
        errors = fft_split_2d.error(problem, *found), fft_split_2d.error(problem, x, x, density)
        assert errors[0] <= tolerance, (name, errors[0])
        rows.append([name, tolerance, min(ours), errors[0], min(theirs), errors[1], min(ours) / min(theirs)])
    common.print_table(["problem", "tolerance", "pvn, s", "error", "yardstick, s", "error", "time ratio"], rows)


def launched(cells: int, modes: int, steps: int, ranks: int = 1) -> dict[str, Any]:
    """Return the summary of the quantum problem on this grid, in new processes and with no snapshot."""
    step, scale = 2 * CELLS_A_STEP / cells, math.sqrt(2 * modes) / HALF_WIDTH
    settings = (
        f"grid={{x: [{-HALF_WIDTH}, {HALF_WIDTH}], cells: {cells}, modes: {modes}, scale: {scale}}}",
        f"time={{end: {steps * step}, step: {step}}}",
        "output.snapshots=[]",
    )
    return common.launched_run(CASES / "quantum-2d.yaml", *(f"--set={each}" for each in settings), ranks=ranks)


def sizes() -> None:
    rows, libraries = [], launched(8, 8, 1)["peak_memory_bytes"]["rank"]
    for cells, modes, steps in SIZES:
        summary, unknowns = launched(cells, modes, steps), (cells * modes) ** 2
        seconds, peak = summary["seconds"], summary["peak_memory_bytes"]["rank"]
        costs = [1e9 * seconds["stepping"] / steps, 1e9 * seconds["setup"], peak - libraries]
        rows.append([f"{cells}² × {modes}²", steps, *(cost / unknowns for cost in costs)])
    common.print_table(["cells × modes", "steps", "ns a step", "ns of set-up", "peak bytes beyond the libraries"], rows)


def ranks() -> None:
    rounds = [[launched(64, 64, 6, count) for count in (1, 2)] for _ in range(ROUNDS)]
    one, two = (min(runs, key=lambda run: run["seconds"]["stepping"]) for runs in zip(*rounds, strict=True))
    seconds, exchanging = [run["seconds"]["stepping"] for run in (one, two)], two["communication"]["seconds"]["halo"]
    row: list[object] = ["64² × 64²", *seconds, exchanging, seconds[0] / seconds[1]]
    common.print_table(["cells × modes", "1 rank, s", "2 ranks, s", "of which in transposes", "speed ratio"], [row])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, sizes, ranks)}
    common.print_dgemm_rate()
    for name in sys.argv[1:] or parts:
        parts[name]()
