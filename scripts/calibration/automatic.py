"""How accurate automatic runs are against independent answers, and what they cost.

    python -m scripts.calibration.automatic [SET ...] [--accuracies 1e-2 1e-4 1e-6] [--only NAME ...]

Each problem is run with no grid. The cost is the CPU time of that whole call of `pvn.run`, over that of a call on the
grid that `pvn converge` finds for the same accuracy. Both write the same five snapshots.
"""

import argparse
import math
import statistics
import tempfile
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import pvn
from pvn.case import load_case
from pvn.case.load import as_data
from pvn.parallel.startup import start
from scripts.calibration.reference import Answer, answer, problems
from scripts.calibration.solvers import INTERVALS

GROUPS = {
    "tuning": ("tuning", "hard-tuning", "faults"),
    "held out": ("held-out-a", "held-out-b", "hard-held-out"),
}
BUDGET, CONVERGE_BUDGET = 120, 40  # seconds
SLOW = 4.0  # seconds. `converge` would not finish for a longer run, whose cost then counts as above any other
REPEATED_BELOW = 2.0  # seconds; a shorter run is timed again, and the better time counts
PASSING = 0.1  # of its largest size: an observable that changes sign and ends below this is judged against that size


@dataclass(frozen=True)
class Outcome:
    """`error` is the largest true error over the accuracy, and is None for a run that was refused."""

    error: float | None = None
    underestimate: float = 0.0  # the largest true error over its estimate, of those that the answer can tell
    has_warned: bool = True
    seconds: float = 0.0
    cost: float = math.inf


def physics_of(problem: dict[str, Any], accuracy: float) -> dict[str, Any]:
    """Return the problem with no grid and no step, but for the box of a ring."""
    is_ring, end = problem["grid"].get("boundary") == "periodic", load_case(problem).time.end
    return problem | {
        "grid": {key: problem["grid"][key] for key in ("x", "boundary") if is_ring},
        "time": {"end": end},
        "accuracy": accuracy,
        "budget": BUDGET,
        "output": problem["output"] | {"snapshots": {"every": end / INTERVALS}, "series_every": 1},
    }


def true_errors(result: pvn.Result, exact: Answer) -> dict[str, float]:
    """Return the relative errors as `accuracy` defines them. What lies outside the box counts as missing from rho."""
    errors, series = {"rho": 0.0}, result.series
    for i, snapshot in enumerate(result.snapshots()):
        dx, whole = snapshot.x[1] - snapshot.x[0], exact.moments(i, exact.x)[0]
        is_outside = np.abs(exact.x - snapshot.x.mean()) > len(snapshot.x) * dx / 2
        outside = 0.0 if exact.line.periodic else np.sum(whole[is_outside] ** 2) * exact.line.dx
        inside = np.sum((snapshot.rho - exact.moments(i, snapshot.x)[0]) ** 2) * dx
        errors["rho"] = max(errors["rho"], np.sqrt((inside + outside) / (np.sum(whole**2) * exact.line.dx)))
    for name, value in exact.observables.items():
        column, largest = series[name], np.abs(series[name]).max()
        is_passing = column.min() < -PASSING * largest and column.max() > 0 and abs(value) < PASSING * largest
        errors[name] = abs(column[-1] - value) / (largest if is_passing else abs(value))
    return errors


def timed(case: dict[str, Any], folder: str) -> tuple[pvn.Result, float]:
    times = []
    while not times or (len(times) < 2 and times[0] < REPEATED_BELOW):
        began = time.process_time()
        result = pvn.run(case, f"{folder}/{len(times)}")
        times.append(time.process_time() - began)
    return result, min(times)


def best_seconds(case: dict[str, Any]) -> float | None:
    """Return the time of a run on the grid that `converge` finds, if it finds one."""
    from pvn.automatic.budget import Budget
    from pvn.parallel.communicator import Communicator
    from pvn.studies.converge import converge

    try:
        with Communicator.private(start()) as comm:
            tuned = converge(load_case(case), case["accuracy"], Budget(CONVERGE_BUDGET, comm, say=lambda _: None))
    except pvn.RunError:
        return None
    with tempfile.TemporaryDirectory() as folder:
        return timed(as_data(tuned.case), folder)[1]


def judge(case: dict[str, Any], exact: Answer, with_cost: bool) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        try:
            result, seconds = timed(case, folder)
        except pvn.CaseError as error:
            if error.key != "accuracy":
                raise
            return Outcome()
        errors, summary = true_errors(result, exact), result.summary
    has_warned = any(text.endswith("[accuracy]") for text in summary["warnings"])
    told = [error / summary["accuracy"][name] for name, error in errors.items() if error > 3 * exact.error]
    best = best_seconds(case) if with_cost and not has_warned and seconds < SLOW else None
    error = max(errors.values()) / case["accuracy"]
    return Outcome(error, max(told, default=0.0), has_warned, seconds, seconds / best if best else math.inf)


def row(title: str, outcomes: list[Outcome]) -> str:
    """Return a row of the table in docs/accuracy.md."""
    within = sum(found.error is not None and found.error <= 1 for found in outcomes)
    silent = [found for found in outcomes if not found.has_warned]
    errors, costs = [found.error or 0.0 for found in silent], [found.cost for found in outcomes]
    cost = f"{statistics.median(costs):.1f}, {sorted(costs)[len(costs) * 3 // 4]:.1f}"
    cells = [
        title,
        f"{within} of {len(outcomes)}",
        len(outcomes) - len(silent),
        f"{statistics.median(errors):.2f}, {max(errors):.2f}",
        sum(found.underestimate > 3 for found in silent),
        cost,
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help="by default all")
    parser.add_argument("--accuracies", type=float, nargs="+", default=[1e-2, 1e-4, 1e-6])
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--no-cost", action="store_true", help="leave out `converge`, which takes most of the time")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pvn.PvnWarning)
    outcomes: dict[str, list[Outcome]] = {}
    for group, sets in GROUPS.items():
        for set_name in (name for name in sets if name in (arguments.sets or sets)):
            for name, problem in problems(set_name).items():
                for accuracy in arguments.accuracies if name in (arguments.only or [name]) else ():
                    exact = answer(set_name, name)
                    if exact.error > accuracy / 3:
                        print(f"{name:22}{accuracy:7.0e}  left out: its answer is defined only to {exact.error:.0e}")
                        continue
                    found = judge(physics_of(problem, accuracy), exact, not arguments.no_cost)
                    outcomes.setdefault(f"{group}, {accuracy:.0e}", []).append(found)
                    print(f"{name:22}{accuracy:7.0e}  {found}", flush=True)
    print("| Problems | Within | Warned or refused | Error: median, worst | Underestimated | Cost: median, 75% |")
    everything = [outcome for group in outcomes.values() for outcome in group]
    for title, found in [*sorted(outcomes.items()), ("all", everything)]:
        print(row(title, found))


if __name__ == "__main__":
    main()
