"""Runs that write nothing and keep only the density and the observables, within a time budget."""

import time
from dataclasses import dataclass

import numpy as np

from pvn.automatic.resolution import Resolution
from pvn.case import Case, revise
from pvn.case.schedule import count_steps
from pvn.diagnostics.health.observables import ObservableRecord
from pvn.diagnostics.health.start import Misfit
from pvn.diagnostics.monitor import Instant, Monitor
from pvn.diagnostics.warning_log import WarningLog
from pvn.errors import RunError
from pvn.grid import Grid
from pvn.grid.grid import RHO
from pvn.integrators import integrator_for
from pvn.parallel.communicator import Communicator
from pvn.simulation import build_simulation

_TINY = float(np.finfo(float).tiny)  # keeps a size of exactly zero from dividing
_FORECAST_SHARE = 0.5  # a forecast of a run's time is rough, so a run is begun if this share of it fits the budget


class OutOfTime(RunError):
    """The time budget is spent, or the next run would overspend it."""


@dataclass(frozen=True)
class Trial:
    """What is kept of one run."""

    case: Case
    densities: np.ndarray  # a column for each snapshot
    observables: dict[str, np.ndarray]  # at each snapshot, and last at the end
    records: dict[str, ObservableRecord]
    misfit: Misfit
    warnings: frozenset[str]

    def errors_against(self, reference: "Trial") -> dict[str, float]:
        """Return the relative error of rho and of each observable, by the names that a user knows them by."""
        errors = {f"the observable {name}": self._observable_error(name, reference) for name in self.observables}
        return {"rho": self._density_error(reference)} | errors

    def error_against(self, reference: "Trial") -> float:
        return max(self.errors_against(reference).values())

    def _observable_error(self, name: str, reference: "Trial") -> float:
        """Return max(|Δf(end)| / size, max |Δf| / max(size, max |f|)), but at most 1.

        Δf is the difference from the reference's f, whose record gives the size.
        """
        record = reference.records[name]
        differences = np.abs(self.observables[name] - reference.observables[name])
        if not differences.any():
            return 0.0
        at_end = differences[-1] / max(record.size, _TINY)
        at_any_time = differences.max() / max(record.size, record.largest, _TINY)
        return float(min(max(at_end, at_any_time), 1.0))

    def _density_error(self, reference: "Trial") -> float:
        """Return the largest over the snapshots of √((∫_box (ρ − ρ_ref)² dx + ∫_outside ρ_ref² dx) / ∫ ρ_ref² dx)."""
        (axis,) = Grid.of(self.case).axes
        (reference_axis,) = Grid.of(reference.case).axes

        def expected(x: np.ndarray) -> np.ndarray:
            return reference_axis.interpolate(lambda cells: reference.densities[cells], x)

        def squared_norms(densities: np.ndarray, dx: float) -> np.ndarray:
            return (densities**2).sum(axis=0) * dx

        x = axis.centres()
        at_centres = expected(x)
        inside = squared_norms(self.densities - at_centres, axis.dx)
        if axis.cell_averages:  # a user may read them as averages or as values at the centres, so the worse counts
            by_simpson = (expected(x - axis.dx / 2) + 4 * at_centres + expected(x + axis.dx / 2)) / 6
            inside = np.maximum(inside, squared_norms(self.densities - by_simpson, axis.dx))
        reference_x = reference_axis.centres()
        is_outside = (reference_x < axis.box[0]) | (reference_x > axis.box[1])
        outside = squared_norms(reference.densities[is_outside], reference_axis.dx)
        whole = squared_norms(reference.densities, reference_axis.dx) + _TINY
        return float(np.sqrt((inside + outside) / whole).max())


def cost(case: Case) -> float:
    """Return steps × unknowns × the integrator's work for each, in arbitrary units."""
    grid = Grid.of(case)
    work = integrator_for(case).properties_for(case, grid).work
    return float(max(count_steps(case), 1) * grid.unknowns * work)


class Trials:
    """Runs one case at many resolutions, each at most once. Every method is collective."""

    def __init__(self, case: Case, comm: Communicator, budget: float) -> None:
        self.case = revise(case, {"output.remainders": False})
        self.comm, self.deadline = comm, time.monotonic() + budget
        self.done: dict[Resolution, Trial] = {}
        self.largest_cost = 0.0
        self.seconds_per_cost = 0.0  # in the run with the largest cost so far

    def __call__(self, resolution: Resolution) -> Trial:
        if resolution in self.done:
            return self.done[resolution]
        case = resolution.applied_to(self.case)
        began, work = time.monotonic(), cost(case)
        forecast = self.seconds_per_cost * work
        _require_time(self.comm, _FORECAST_SHARE * forecast, self.deadline)
        self.done[resolution] = self._run(case)
        if work > self.largest_cost:
            self.largest_cost = work
            self.seconds_per_cost = (time.monotonic() - began) / work
        return self.done[resolution]

    def _run(self, case: Case) -> Trial:
        log, recorder = WarningLog(self.comm), _Recorder(self.deadline)
        with build_simulation(case, self.comm, log) as simulation:
            simulation.march([recorder])
        assert simulation.health.start is not None
        return Trial(
            case,
            densities=np.stack(recorder.densities, axis=-1),
            observables={name: np.array([row[name] for row in recorder.rows]) for name in case.output.observables},
            records=simulation.health.history.observables,
            misfit=simulation.health.start.misfit,
            warnings=frozenset(log.warnings),
        )


class _Recorder(Monitor):
    """Keeps rho at the snapshots, and the rows of the series there and at the end."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.densities: list[np.ndarray] = []
        self.rows: list[dict[str, float]] = []

    def observe(self, now: Instant) -> None:
        diagnostics = now.diagnostics
        _require_time(diagnostics.comm, 0.0, self.deadline)
        if now.at_snapshot:
            self.densities.append(diagnostics.subdomain.gather(diagnostics.moments()[..., RHO]))
        if now.at_snapshot or now.at_end:
            self.rows.append(now.row)


def _require_time(comm: Communicator, seconds: float, deadline: float) -> None:
    if comm.any(time.monotonic() + seconds > deadline):
        raise OutOfTime("the time budget is spent")
