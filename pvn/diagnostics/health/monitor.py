"""Keeps a warning up to date for each cause of error, and judges the observables at the end."""

from functools import partial
from typing import Any

from pvn.diagnostics.health.advice import Adviser
from pvn.diagnostics.health.estimate import estimate
from pvn.diagnostics.health.history import History, Onset, keep_worst
from pvn.diagnostics.health.indicators import Indicators, Probe
from pvn.diagnostics.health.observables import Observables
from pvn.diagnostics.health.pulses import missed_impulse
from pvn.diagnostics.health.start import Start, start_advice
from pvn.diagnostics.health.tracker import Tracker
from pvn.diagnostics.monitor import Instant, Monitor
from pvn.diagnostics.series import Diagnostics
from pvn.diagnostics.warning_log import WarningLog
from pvn.integrators.base import Integrator

_RUINED = 0.05  # with an error above this, an observable's own needs no second warning


class Health(Monitor):
    """The health checks of one run. Every method but `summary` is collective."""

    def __init__(
        self, diagnostics: Diagnostics, integrator: Integrator, log: WarningLog, steps: int, past: Start | History
    ) -> None:
        """`steps` is how many the whole run has. `past` is its initial state, or what a checkpoint remembers."""
        case, grid, self.comm = diagnostics.case, diagnostics.grid, diagnostics.comm
        self.log, self.potential = log, diagnostics.potential
        self.start = past if isinstance(past, Start) else None
        history = self.history = past if isinstance(past, History) else History()
        self.observables = Observables(diagnostics, history.observables)
        history.observables = self.observables.records
        self.probe = Probe(diagnostics, integrator)
        self.tracker = Tracker(self.probe, history, steps)
        self.adviser = Adviser(case, grid, integrator.properties, history)
        self.every = self.tracker.every
        self.is_judged = False  # the observables are, once the run has reached its end

        if self.potential.driven:
            quadrature = integrator.properties.quadrature
            missed, history.pulse_time = self.comm.on_root(lambda: missed_impulse(case, grid, quadrature))
            keep_worst(history.worst, {"pulse": missed})
        if self.start:
            misfit = self.start.misfit
            keep_worst(history.worst, {"outside": misfit.outside, "lost": misfit.lost, "aliased": misfit.aliased})

    def observe(self, now: Instant) -> None:
        is_due = now.step % self.every == 0 or now.at_snapshot or now.at_end
        if self.observables.is_signed:  # the few looks could miss the peaks of a curve
            self.observables.note(now.row)
        if is_due and now.t > self.history.t:
            found = self.tracker.look(now)
            self.observables.look(now.row, self._mass(found))
            self._warn(now, found)
        if now.at_end and self.history.observables:
            self._judge_observables(now)

    def summary(self) -> dict[str, Any]:
        """Return the checks' entries in summary.json."""
        records = self.history.observables if self.is_judged else {}
        observables = {name: {"value": record.value, "error": record.error} for name, record in records.items()}
        errors = {"rho": estimate(self.history.worst).total, "observables": observables}
        return {"health": self.history.worst, "estimated_error": errors}

    def changes(self, now: Instant) -> dict[str, float]:
        """Return how much the usually conserved quantities have changed."""
        return {name: now.row[name] - getattr(self.history.first, name) for name in ("trace", "norm", "energy")}

    def close(self) -> None:
        self.probe.close()

    def _mass(self, found: Indicators) -> float:
        """A part of Bρ may die away, and is judged against what it was."""
        first = self.history.first
        return first.mass if first and self.observables.is_signed else found.mass

    def _warn(self, now: Instant, found: Indicators) -> None:
        history, errors = self.history, estimate(self.history.worst)
        if errors.new_cause(history.warned):
            self.tracker.check_the_step(now, found)  # a long step stirs up every other indicator
            errors = estimate(history.worst)
        while cause := errors.new_cause(history.warned):
            text = ""
            if self.start and now.t == 0:
                text = self.comm.on_root(partial(start_advice, cause, self.start, self.potential))
            history.warned[cause] = Onset(now.t, errors.errors[cause], text)
        for cause in history.warned:
            self.log.warn(cause, self.adviser.warning(cause, errors), grows=True)

    def _judge_observables(self, now: Instant) -> None:
        history = self.history
        assert history.first is not None
        mass = self._mass(self.probe.measure(history.sizes))  # a restart at the end takes no look, and may add columns
        self.observables.look(now.row, mass)
        error, trace_drift = estimate(history.worst).total, history.worst.get("trace", 0.0) * history.first.mass
        for record in history.observables.values():
            record.estimate_error(error, mass, trace_drift)
        self.is_judged = True
        doubts = [
            f"{name} = {record.value:.3g} is {'no' if record.size <= record.error else 'hardly'} larger than "
            f"its error of about {record.error:.1g}"
            for name, record in history.observables.items()
            if record.is_in_doubt
        ]
        if doubts and error < _RUINED and now.t > 0:
            advice = "`pvn converge` with --tolerance 1e-2 finds a grid that resolves it"
            self.log.warn("observable", f"{', and '.join(doubts)}; {advice}")
