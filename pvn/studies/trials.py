"""Runs of one case on fixed grids, which write nothing, within a time budget."""

from pvn.automatic.budget import Budget, work
from pvn.automatic.errors import differences
from pvn.automatic.resolution import Resolution
from pvn.automatic.trial import Trial, Watch
from pvn.case import Case
from pvn.diagnostics.warning_log import WarningLog
from pvn.simulation import build_simulation

_FORECAST_SHARE = 0.5  # a forecast of a run's time is rough, so a run is begun if this share of it fits the budget


class Trials:
    """Runs a case at many resolutions, each at most once. Every method is collective, and may raise OutOfReach."""

    def __init__(self, case: Case, tolerances: dict[str, float], budget: Budget) -> None:
        self.case, self.tolerances, self.budget, self.comm = case, tolerances, budget, budget.comm
        self.done: dict[Resolution, Trial] = {}
        self.warnings: dict[Resolution, set[str]] = {}

    def __call__(self, resolution: Resolution) -> Trial:
        if resolution not in self.done:
            case, log = resolution.applied_to(self.case), WarningLog(self.comm)
            self.budget.require_time(case, _FORECAST_SHARE * work(case))
            trial = Trial(resolution)
            with build_simulation(case, self.comm, log) as simulation:
                simulation.march([Watch(simulation, trial, list(self.tolerances)), self.budget.clock(case, after=0)])
            self.done[resolution], self.warnings[resolution] = trial, set(log.warnings)
        return self.done[resolution]

    def differences(self, trial: Trial, reference: Trial) -> dict[str, float]:
        """Return the relative distance of a run from a better one, by the name of each quantity."""
        return self.comm.on_root(lambda: differences(self.case, trial, reference))

    def work(self, resolution: Resolution) -> float:
        return work(resolution.applied_to(self.case))
