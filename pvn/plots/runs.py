"""The runs that a figure shows, and the times at which it shows them."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from pvn.case import parse_case
from pvn.case.saved import SavedUnits
from pvn.errors import InputError, PvnError
from pvn.grid import Grid
from pvn.physics.mean_field import MeanField
from pvn.physics.potential import Potential
from pvn.plots.style import plain
from pvn.results import folder
from pvn.results.result import Result, saved_units
from pvn.results.snapshot import Snapshot, state_of

MOST_PANELS = 6
# What H does not depend on is blanked, since it may name Python functions or files.
_IRRELEVANT = ("initial={wigner: 0}", "absorber=", "output=")
_TIME_DIGITS = 10  # two runs' times that agree to this many digits differ only by rounding


@dataclass
class Run:
    """A result, with its label in a figure and the snapshots that are drawn."""

    label: str
    result: Result
    snapshots: list[Snapshot]

    @cached_property
    def units(self) -> SavedUnits:
        return saved_units(self.result)

    @cached_property
    def _potential(self) -> Potential | None:
        with contextlib.suppress(PvnError):  # a Python function, or a table that has gone
            case = parse_case(state_of(self.snapshots[0]).case_text, self.result.directory / folder.CASE, _IRRELEVANT)
            return Potential(case, Grid.of(case))
        return None

    def hamiltonian(self, snapshot: Snapshot, x: np.ndarray, p: np.ndarray) -> np.ndarray | None:
        """Return H = V(x, t) + the mean field + p²/2m, with a row for each x, if the saved case can tell."""
        if self._potential is None:
            return None
        values, case = self._potential(x, t=snapshot.t), self._potential.case
        if case.mean_field:
            values = values + np.interp(x, snapshot.x, MeanField(case, Grid.of(case))(snapshot.rho))
        return np.add.outer(values, p**2 / (2 * snapshot.mass))


def open_runs(folders: Sequence[str], times: Sequence[float] | None) -> list[Run]:
    """Return the runs with the snapshots at `times`. By default a few are chosen, from those that all runs have."""
    results = [Result(path) for path in folders]
    names = [result.directory.name for result in results]
    available = [result.times for result in results]
    common = np.array([t for t in available[0] if all(_has_time(own, t) for own in available)])
    runs = []
    for path, name, result, own in zip(folders, names, results, available, strict=True):
        label = name if names.count(name) == 1 else str(Path(path))
        candidates = common if len(common) > 1 else own
        shown = times or spread(candidates, MOST_PANELS)
        runs.append(Run(plain(label), result, [result.snapshot(t) for t in shown]))
    _refuse_unlike_units(runs)
    return runs


def _refuse_unlike_units(runs: Sequence[Run]) -> None:
    systems = [(run.result.directory, run.units.system) for run in runs if run.units.system]
    for (first, units), (second, others) in pairwise(systems):
        if not units.agrees_with(others):
            raise InputError(f"expected runs in the same units, found {first} in {units}, and {second} in {others}")


def _has_time(times: np.ndarray, t: float) -> bool:
    return bool(np.isclose(times, t, rtol=10.0**-_TIME_DIGITS, atol=0).any())


def times_of(runs: Sequence[Run]) -> list[float]:
    """Return every time that the runs show, once each and in order."""
    return sorted({rounded_time(snapshot) for run in runs for snapshot in run.snapshots})


def rounded_time(snapshot: Snapshot) -> float:
    return float(f"{snapshot.t:.{_TIME_DIGITS}g}")


def spread(values: np.ndarray, count: int) -> list[float]:
    """Return at most `count` of the values, evenly spaced in index from the first to the last."""
    positions = np.linspace(0, len(values) - 1, min(count, len(values)))
    indices = np.unique(positions.round().astype(int))
    return [float(values[index]) for index in indices]
