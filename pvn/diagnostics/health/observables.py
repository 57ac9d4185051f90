"""The size of each declared observable, and its error."""

import math
from dataclasses import dataclass, replace

from pvn.diagnostics.health.tails import edge_window
from pvn.diagnostics.series import Diagnostics
from pvn.diagnostics.sums import marginal
from pvn.physics.observable import extremes, magnitude_weights

_PASSING = 0.1  # a signed observable below this share of its largest value is passing through zero
_CANCELLED = 1e-6  # one that stays below this share of ⟨|f|⟩ is zero by symmetry
_MARGIN = 10  # an error is known only to about this factor
# The weights in `estimate_error`, fitted by scripts/calibration.
_OF_RHO, _OF_TAIL, _OF_TRACE = 0.3, 2.0, 0.5


@dataclass
class ObservableRecord:
    """What is known of one observable ⟨f⟩ so far."""

    text: str
    signed: bool  # whether f has both signs
    bound: float  # the largest |f| on the grid
    value: float = 0.0
    largest: float = 0.0  # of |value|
    magnitude: float = 0.0  # ⟨|f|⟩
    in_last_modes: float = 0.0  # the most that they have added to the value, for each unit of mass
    error: float = 0.0

    @property
    def is_cancelled(self) -> bool:
        return self.signed and self.largest <= _CANCELLED * self.magnitude

    @property
    def size(self) -> float:
        """What its error is held against: its value, unless that is near zero by symmetry or by a change of sign."""
        if self.is_cancelled:
            return self.magnitude
        return self.largest if self.signed and abs(self.value) < _PASSING * self.largest else abs(self.value)

    @property
    def is_in_doubt(self) -> bool:
        """Whether it may be no larger than its error."""
        return self.size <= _MARGIN * self.error and not self.is_cancelled

    def estimate_error(self, rho_error: float, mass: float, trace_drift: float) -> None:
        """error = a · rho_error · √(⟨|f|⟩ · max|f| · mass) + b · in_last_modes · mass + c · trace_drift · max|f|.

        An error in rho lies partly where the state is, and partly anywhere; the root is the mean of the two cases.
        """
        spread = rho_error * math.sqrt(self.magnitude * self.bound * mass)
        tail = self.in_last_modes * mass
        self.error = _OF_RHO * spread + _OF_TAIL * tail + _OF_TRACE * trace_drift * self.bound


class Observables:
    """Keeps `records` up to date. Every method is collective."""

    def __init__(self, diagnostics: Diagnostics, earlier: dict[str, ObservableRecord]) -> None:
        """`earlier` has the records from before a restart, of which the ones still declared are kept."""
        self.subdomain, self.weights, grid = diagnostics.subdomain, diagnostics.observables, diagnostics.grid
        self.windows = [edge_window(axis.representation.levels) for axis in grid.axes]
        self.records: dict[str, ObservableRecord] = {}
        self.absolute_weights = dict(self.weights)
        with diagnostics.comm.shared_errors():
            for name, function in diagnostics.case.output.observables.items():
                low, high = extremes(function, grid)
                record = ObservableRecord(function.text, signed=low < 0 < high, bound=max(-low, high))
                if name in earlier and earlier[name].text == function.text:
                    record = replace(earlier[name], signed=record.signed, bound=record.bound)
                self.records[name] = record
                if record.signed:
                    key = f"output.observables.{name}"
                    self.absolute_weights[name] = magnitude_weights(function, key, grid, *self.subdomain.x)

    def look(self, row: dict[str, float], mass: float) -> None:
        w = self.subdomain.state
        for name, record in self.records.items():
            by_mode = self.weights[name].by_mode(w)
            sums = self.subdomain.comm.sum_by_name(
                {
                    "last modes": sum(marginal(a, by_mode) @ window for a, window in enumerate(self.windows)),
                    "magnitude": self.absolute_weights[name].by_mode(w).sum(),
                }
            )
            record.value, record.magnitude = row[name], abs(sums["magnitude"])
            record.largest = max(record.largest, abs(record.value))
            record.in_last_modes = max(record.in_last_modes, abs(sums["last modes"]) / mass)
