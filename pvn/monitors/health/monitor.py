"""Follows the signs of error through a run, and warns once for each that passes its limit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pvn.monitors.base import Clock, Monitor
from pvn.monitors.gauge import Gauge
from pvn.monitors.health.signs import Signs
from pvn.monitors.report import Report

LIMITS = {"modes": 2e-3, "trace": 1e-3}


class Health(Monitor):
    def __init__(self, gauge: Gauge, report: Report, advance: Callable[[float, float, int], None], steps: int, memory: dict[str, Any]) -> None:
        self.gauge, self.case, self.report, self.advance = gauge, gauge.case, report, advance
        self.signs = Signs(gauge)
        self.every = min(max(steps // 12, 4), 50)
        self.probe_every = self.every * max(-(-60 // self.every), steps // (8 * self.every))
        self.memory = memory or {"t": -1.0, "probed": 0, "worst": {}, "sums": dict.fromkeys(("dispersion", "taylor", "step"), 0.0), "kinetic": 0.0}

    def observe(self, clock: Clock) -> None:
        memory = self.memory
        if not (clock.step % self.every == 0 or clock.at_snapshot or clock.at_end) or clock.t <= memory["t"]:
            return
        row = self.gauge.row(clock.t)
        first = memory.setdefault("first", row)
        elapsed = clock.t - max(memory["t"], 0); memory["t"] = clock.t
        s = self.signs.look(); sums = memory["sums"]
        sums["dispersion"] += s["dispersion"] * elapsed
        s["dispersion"] = sums["dispersion"]
        memory["kinetic"] = max(memory["kinetic"], abs(row["kinetic"]))
        s["trace"] = abs(row["trace"] / first["trace"] - 1)
        s["energy"] = abs(row["energy"] - first["energy"]) / memory["kinetic"]
        s["tail"] = row["hermite_tail"]; s["loss"] = abs(1 - row["norm"] / first["norm"]); s["edge"] = row["edge_mass"]
        if self.case.model == "taylor":
            sums["taylor"] += elapsed * math.sqrt(self.gauge.remainders_squared(clock.t, ("taylor",))[0] * self.case.grid.dx) / first["norm"]
            s["taylor"] = sums["taylor"]
        if clock.dt and (clock.step % self.probe_every == 0 or clock.at_end):
            e = self.signs.step_error(self.advance, clock.t - clock.dt, clock.dt)
            sums["step"] += e * (clock.step - memory["probed"]); memory["probed"] = clock.step
            s["step"] = sums["step"]; s["stepn"] = e * clock.step; s["step1"] = e
        for k, v in s.items():
            memory["worst"][k] = max(memory["worst"].get(k, 0), float(v))

    def changes(self, t: float) -> dict[str, float]:
        row, first = self.gauge.row(t), self.memory["first"]
        return {name: row[name] - first[name] for name in ("trace", "norm", "energy")}

    def close(self) -> None:
        self.signs.close()
