"""Two dimensions: time to accuracy beside the FFT yardstick, the cost and the memory of large grids, and two ranks.

Run: python two_dimensions.py [accuracy|sizes|ranks]. The largest grid needs 3.2 GB.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import common
import fft_split_2d

import pvn
from pvn.case import load_case

CASES = common.ROOT / "scripts" / "benchmarks" / "cases"
QUANTUM = CASES / "quantum-2d.yaml"
ROUNDS = 3
SIZES = ((32, 32, 24), (48, 48, 12), (64, 64, 2), (128, 96, 1))  # cells and modes on each axis, and steps
CELLS_A_STEP = 10  # that the fastest node moves, as in the tuned cases
HALF_WIDTH = 4.5  # of the box, and of the momenta


def whole_run(case: Path) -> tuple[float, Any]:
    """Return the seconds of pvn.run, with its set-up, health checks and files, and the last snapshot's density."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        began = time.perf_counter()
        result = pvn.run(case, folder)
        seconds, snapshot = time.perf_counter() - began, result.snapshot()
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


def on_grid(cells: int, modes: int, steps: int) -> list[str]:
    """Return the settings that put the quantum problem on this grid, with no snapshot."""
    step, scale = 2 * CELLS_A_STEP / cells, math.sqrt(2 * modes) / HALF_WIDTH
    return [
        f"grid={{x: [{-HALF_WIDTH}, {HALF_WIDTH}], cells: {cells}, modes: {modes}, scale: {scale}}}",
        f"time={{end: {steps * step}, step: {step}}}",
        "output.snapshots=[]",
    ]


def marched(cells: int, modes: int, steps: int) -> tuple[float, float, int]:
    """Return the seconds of set-up, the least seconds of a step, and the peak bytes of this process.

    The run has its health checks, for their memory. Their trial steps are timed as steps, and their looks are not.
    """
    from pvn.parallel.startup import start

    world = start()
    from pvn.diagnostics.warning_log import WarningLog
    from pvn.parallel.communicator import Communicator
    from pvn.simulation.build import build_simulation

    case, comm, paces = load_case(QUANTUM, on_grid(cells, modes, steps)), Communicator(world), []
    warnings.simplefilter("ignore", pvn.PvnWarning)
    began = time.perf_counter()
    with build_simulation(case, comm, WarningLog(comm)) as simulation:
        setup, advance = time.perf_counter() - began, simulation.integrator.advance

        def timed(t: float, dt: float, steps: int) -> None:
            began = time.perf_counter()
            advance(t, dt, steps)
            paces.append((time.perf_counter() - began) / steps)

        simulation.integrator.advance = timed
        simulation.march()
    status = Path("/proc/self/status").read_text()  # unlike getrusage, it leaves out the peak of the parent
    return setup, min(paces), 1024 * int(status.split("VmHWM:")[1].split()[0])


def in_new_process(*size: int) -> list[float]:
    code = f"import json, two_dimensions; print(json.dumps(two_dimensions.marched{size}))"
    command = [sys.executable, "-c", code]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parent, env=os.environ))


def sizes() -> None:
    rows, (_, _, libraries) = [], in_new_process(8, 8, 1)
    for cells, modes, steps in SIZES:
        setup, step, peak = in_new_process(cells, modes, steps)
        costs = 1e9 * step, 1e9 * setup, peak - libraries
        rows.append([f"{cells}² × {modes}²", *(cost / (cells * modes) ** 2 for cost in costs)])
    common.print_table(["for each unknown of", "ns a step", "ns of set-up", "peak bytes beyond the libraries"], rows)


def ranks() -> None:
    """The time is that of stepping, with the health checks. The first way is what one node uses."""
    words = [f"--set={setting}" for setting in on_grid(64, 64, 4)]

    def fastest(count: int, way: str) -> dict[str, Any]:
        with mock.patch.dict(os.environ, PVN_TRANSPOSE=way):
            runs = [common.launched_run(QUANTUM, *words, ranks=count) for _ in range(2)]
        return min(runs, key=lambda run: run["seconds"]["stepping"])

    rows, alone = [], fastest(1, "shared")["seconds"]["stepping"]
    for way in ("shared", "messages"):
        two = fastest(2, way)
        seconds = two["seconds"]["stepping"]
        rows.append([way, alone, seconds, two["communication"]["seconds"]["halo"], alone / seconds])
    common.print_table(["64² × 64²", "1 rank, s", "2 ranks, s", "of which exchanging", "speed ratio"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, sizes, ranks)}
    common.print_dgemm_rate()
    for name in sys.argv[1:] or parts:
        parts[name]()
