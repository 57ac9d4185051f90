"""The calibration problems and their independent answers.

    python -m scripts.calibration.reference [SET ...]

prints how far pvn is from each answer on the problem's own grid, and the CPU seconds that pvn takes.
"""

import argparse
import hashlib
import json
import math
import os
import tempfile
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

import pvn
from pvn.case import Case, load_case
from pvn.case.expression import Function
from scripts.calibration.line import Curve, Line
from scripts.calibration.solvers import INTERVALS, Solution, solver_for
from scripts.calibration.steps import is_staircase, solve_steps
from scripts.calibration.tables import FORMULAS, through_rows
from scripts.calibration.terms import sample
from tests.support.exact import moment_errors

SETS = ("tuning", "held-out-a", "held-out-b")  # each problem with a good grid
HARD_SETS = ("faults", "hard-tuning", "hard-held-out")  # each with a rough one
PROBLEMS = Path(__file__).resolve().parent / "problems"
CACHE = Path(__file__).resolve().parents[2] / "build" / "calibration"
TOLERANCE = 1e-7  # in rho and the observables, between two solves in a row, of which the finer is kept
MOMENT_TOLERANCE = 1e-6  # likewise, in rho_u and rho_e
LOOSER = {("faults", "duffing"): 1e-6}  # tolerances, where one more solve would take minutes
MARGINS = 1.2 ** np.arange(1, 11)
TABLE_MARGIN = 3.0


@dataclass(frozen=True)
class Answer:
    """The moments at 0, 1/4, ... 1 of `time.end`, and the observables at the end."""

    line: Line
    curves: list[Curve]
    observables: dict[str, float]
    error: float = math.inf
    """Its own uncertainty: the largest relative one, of rho in L2 at any of the times or of an observable."""

    @classmethod
    def from_samples(cls, line: Line, samples: np.ndarray, observables: dict[str, float]) -> "Answer":
        return cls(line, [Curve(line, moments) for moments in samples], observables)

    @property
    def x(self) -> np.ndarray:
        """Evenly spaced points that resolve the solution and cover its support, or one period of it."""
        return self.line.x

    def moments(self, i: int, x: np.ndarray) -> np.ndarray:
        """Return rho, rho_u and rho_e at the i-th time and at any points, as rows."""
        return self.curves[i](np.asarray(x))


def problems(set_name: str) -> dict[str, dict[str, Any]]:
    """Return a set's cases by name. Each has an `output`, and the path of a table is absolute."""
    cases = YAML(typ="safe").load(PROBLEMS / f"{set_name}.yaml")
    for problem in cases.values():
        problem.setdefault("output", {})
        if table := _table(problem):
            problem["potential"]["file"] = str(table)
    return cases


def answer(set_name: str, name: str) -> Answer:
    """Return a problem's answer, from the cache if it is there."""
    problem = problems(set_name)[name]
    path = CACHE / f"{name}-{_fingerprint(problem)}.npz"
    if not path.exists():
        tolerance = LOOSER.get((set_name, name), TOLERANCE)
        _save(_solve_table(problem) if _table(problem) else solve(load_case(problem), tolerance), path)
    with np.load(path) as stored:
        about = json.loads(stored["about"].item())
        exact = Answer.from_samples(Line(**about["line"]), stored["samples"], about["observables"])
    return replace(exact, error=about["error"])


def solve(case: Case, tolerance: float = TOLERANCE) -> Answer:
    """Solve on ever wider and finer grids, with ever shorter steps, until two in a row agree."""
    stepped, previous, change = is_staircase(case), None, np.inf
    solver = solve_steps if stepped else solver_for(case)
    for margin in MARGINS:
        current = _answer_of(case, solver(case, margin))
        if previous:
            change, in_moments = _distances(previous, current, case.mass)
            if change < tolerance and (stepped or in_moments < MOMENT_TOLERANCE):  # at a step, rho_e jumps
                return replace(current, error=change)
        previous = current
    raise RuntimeError(f"the reference has not converged: its last two solves differ by {change:.1e}")


def measure(problem: dict[str, Any], exact: Answer) -> tuple[float, float, float]:
    """Run pvn. Return its largest relative errors in a moment and in an observable, and its CPU seconds."""
    snapshots = {"every": load_case(problem).time.end / INTERVALS}
    case = problem | {"output": problem["output"] | {"snapshots": snapshots, "series_every": 1000}}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        start = time.process_time()
        result = pvn.run(case, folder)
        seconds = time.process_time() - start
        moments = [moment_errors(found, exact.moments(i, found.x)) for i, found in enumerate(result.snapshots())]
        observables = [abs(result.series[name][-1] / value - 1) for name, value in exact.observables.items()]
    return float(np.max(moments)), float(np.max(observables, initial=0)), seconds


def _table(problem: dict[str, Any]) -> Path | None:
    return PROBLEMS / problem["potential"]["file"] if isinstance(problem["potential"], dict) else None


def _solve_table(problem: dict[str, Any]) -> Answer:
    """Solve with the formula behind the table. The error includes the change with a curve through the rows."""
    table = _table(problem)
    case = load_case(problem | {"potential": FORMULAS[table.name]})
    exact = solve(case)
    if is_staircase(case):  # its rows are exact
        return exact
    rival = load_case(problem | {"potential": through_rows(table)})
    change, _ = _distances(_answer_of(rival, solver_for(rival)(rival, TABLE_MARGIN)), exact, case.mass)
    return replace(exact, error=max(exact.error, change))


def _answer_of(case: Case, solution: Solution) -> Answer:
    observables = {name: _expectation(function, solution) for name, function in case.output.observables.items()}
    return Answer.from_samples(solution.moments.line, solution.moments.samples, observables)


def _expectation(function: Function, solution: Solution) -> float:
    """Return the integral against W, at the end, of a function of x alone or of p alone."""
    if "p" in function.variables:
        return solution.momentum_density.integral(lambda p: sample(function, p=p))
    return Curve(solution.moments.line, solution.moments.samples[-1, 0]).integral(lambda x: sample(function, x=x))


def _distances(coarse: Answer, fine: Answer, mass: float) -> tuple[float, float]:
    """Return the largest relative differences of rho or an observable, and of any moment as in `moment_errors`."""
    observables = [abs(coarse.observables[name] / value - 1) for name, value in fine.observables.items()]
    moments = []
    for i, curve in enumerate(fine.curves):
        rho, _, energy = np.linalg.norm(curve.samples, axis=1)
        sizes = [rho, np.sqrt(2 * rho * energy / mass), energy]
        moments.append(np.linalg.norm(coarse.moments(i, fine.x) - curve.samples, axis=1) / sizes)
    return float(np.max([*observables, *np.array(moments)[:, 0]])), float(np.max(moments))


def _fingerprint(problem: dict[str, Any]) -> str:
    """Return a hash of what the answer depends on, which leaves out the step and all of the grid but a period."""
    period = problem["grid"]["x"] if problem["grid"].get("boundary") == "periodic" else None
    physics = problem | {"grid": period, "time": problem["time"]["end"]}
    if table := _table(problem):
        physics["potential"] = [FORMULAS[table.name], table.read_text()]
    return hashlib.sha256(json.dumps(physics, sort_keys=True).encode()).hexdigest()[:16]


def _save(exact: Answer, path: Path) -> None:
    """Write under another name first, so that an interrupted write leaves no broken answer."""
    line = {key: getattr(exact.line, key) for key in ("left", "length", "points", "periodic")}
    about = json.dumps({"line": line, "observables": exact.observables, "error": exact.error})
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial.npz")
    np.savez(partial, about=about, samples=[curve.samples for curve in exact.curves])
    partial.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    choices = f"{', '.join(SETS + HARD_SETS)}; by default the first three"
    parser.add_argument("sets", nargs="*", default=SETS, metavar="SET", help=choices)
    print(f"{'set':15}{'problem':24}{'moments':>9}{'observables':>13}{'seconds':>9}")
    for set_name in parser.parse_args().sets:
        for name, problem in problems(set_name).items():
            moments, observables, seconds = measure(problem, answer(set_name, name))
            print(f"{set_name:15}{name:24}{moments:9.1e}{observables:13.1e}{seconds:9.2f}", flush=True)


if __name__ == "__main__":
    main()
