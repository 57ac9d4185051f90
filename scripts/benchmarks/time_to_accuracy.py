"""pvn beside the FFT yardstick, on the yardstick's problems, error measure and tolerances. One core each.

pvn's time is set-up and stepping through pvn.run, health checks included. Each figure is the best of several
alternating runs.
"""

import time

import common
import fft_split

CASES = common.ROOT / "scripts" / "benchmarks" / "cases"


def yardstick_seconds(problem: fft_split.Problem, grid: fft_split.Grid) -> float:
    began = time.perf_counter()
    fft_split.solve(problem, grid)
    return time.perf_counter() - began


def tuned_cases() -> None:
    rows = []
    for name, problem in fft_split.PROBLEMS.items():
        tolerance, grid = fft_split.PRESETS[name]
        rounds = [(common.timed_run(CASES / f"{name}.yaml"), yardstick_seconds(problem, grid)) for _ in range(15)]
        ours, theirs = min(run[0] for run, _ in rounds), min(seconds for _, seconds in rounds)
        _, snapshot, summary = rounds[0][0]
        errors = (
            fft_split.error(problem, snapshot.x, snapshot.rho),
            fft_split.error(problem, *fft_split.solve(problem, grid)),
        )
        assert errors[0] <= tolerance and not summary["warnings"], (name, errors[0], summary["warnings"])
        rows.append([name, tolerance, 1e3 * ours, errors[0], 1e3 * theirs, errors[1], theirs / ours])
    common.print_table(["problem", "tolerance", "pvn, ms", "error", "yardstick, ms", "error", "speed ratio"], rows)


def large_grid(cells: int = 2048, modes: int = 512, steps: int = 24) -> None:
    settings = [f"grid.cells={cells}", f"grid.modes={modes}", f"time.step=20/{steps}/10", "time.end=2"]
    problem = fft_split.Problem(**vars(fft_split.PROBLEMS["semiclassical"]) | {"end": 2})
    ours, theirs = [], []
    for _ in range(3):
        ours.append(common.timed_run(CASES / "semiclassical.yaml", settings)[0])
        theirs.append(yardstick_seconds(problem, fft_split.Grid((-3.4, 3.4), (-5, 5), cells, modes, steps)))
    row = [1e9 * min(seconds) / (cells * modes * steps) for seconds in (ours, theirs)]
    common.print_table([f"{cells} × {modes}", "pvn", "yardstick"], [["ns an unknown a step", *row]])


if __name__ == "__main__":
    tuned_cases()
    large_grid()
