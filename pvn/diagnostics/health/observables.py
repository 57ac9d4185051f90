"""The size of each declared observable, and its error."""

import math
from dataclasses import dataclass, replace

from pvn.diagnostics.envelope import envelope
from pvn.diagnostics.health.tails import edge_window
from pvn.diagnostics.series import Diagnostics
from pvn.diagnostics.sums import marginal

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
    least_size: float = 0.0
    is_curve: bool = False  # whether it counts at all times, as a correlation does, and not only at the end

    @property
    def is_cancelled(self) -> bool:
        return self.signed and self.largest <= _CANCELLED * self.magnitude

    @property
    def size(self) -> float:
        """What its error is held against: its value, unless that is near zero by symmetry or by a change of sign."""
        if self.is_cancelled:
            return self.magnitude
        is_passing = self.signed and abs(self.value) < _PASSING * self.largest
        return max(self.largest if is_passing or self.is_curve else abs(self.value), self.least_size)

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
        self.subdomain, self.columns, grid = diagnostics.subdomain, diagnostics.observables, diagnostics.grid
        self.is_signed = diagnostics.case.is_signed
        self.windows = [edge_window(axis.representation.levels) for axis in grid.axes]
        self.records: dict[str, ObservableRecord] = {}
        with diagnostics.comm.shared_errors():
            for name, column in self.columns.items():
                low, high = column.extremes()
                signed, bound = low < 0 < high or self.is_signed, max(-low, high)
                record = ObservableRecord(column.text, signed, bound, least_size=column.least_size)
                if name in earlier and earlier[name].text == column.text:
                    record = replace(earlier[name], signed=signed, bound=bound)
                record.is_curve = self.is_signed
                self.records[name] = record

    def note(self, row: dict[str, float]) -> None:
        """Take in the values of a row. This alone is not collective."""
        for name, record in self.records.items():
            record.value, record.largest = row[name], max(record.largest, abs(row[name]))

    def look(self, row: dict[str, float], mass: float) -> None:
        self.note(row)
        comm, w, t = self.subdomain.comm, self.subdomain.state, row["t"]
        for name, record in self.records.items():
            column = self.columns[name]
            with comm.shared_errors():
                by_mode = column.by_mode(w, t)
                sizes = envelope(self.subdomain) if self.is_signed else w
                magnitude = column.magnitude(sizes, t) if record.signed else by_mode.sum()
            in_last_modes = sum(marginal(a, by_mode) @ window for a, window in enumerate(self.windows))
            sums = comm.sum_by_name({"last modes": in_last_modes, "magnitude": magnitude})
            # A curve may die away, and an f that depends on time may vanish at the end.
            keeps_largest = record.is_curve or (column.depends_on_time and record.signed)
            record.magnitude = max(abs(sums["magnitude"]), record.magnitude if keeps_largest else 0.0)
            record.in_last_modes = max(record.in_last_modes, abs(sums["last modes"]) / mass)
