"""Two dimensions: the cost model beside runs across a delayed link, halos beside transposes, and a prediction.

It makes its own two hosts and removes them again; delayed_hosts.py says what that needs. It takes about two minutes.
"""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import common
import cost_model
from cost_model import DRIFTS, KICKS, WAYS, Network, exchange_seconds, step_seconds
from delayed_hosts import TOOLS, two_hosts
from two_dimensions import QUANTUM, on_grid

PROBES = Path(__file__).with_name("probes.py")
DELAYS_MS = (0, 5, 20)  # each way
TWO = (1, 2)  # blocks
RUNS = ((32, 16, 2), (32, 32, 1))  # cells and modes on each axis, and steps: one round of messages, and four
EXCHANGES = ((32, 16), (128, 8))  # cells and modes: a rank is narrower than the halo, and three times as wide
COPIED = (64, 32)  # cells and modes of a state that outgrows the caches
LINK_BYTES = 2**21  # about what a transpose has in flight
CELLS, MODES, RANKS = 256, 128, (256, 1024, 4096)
# Assumed, not measured: InfiniBand at 200 Gbit/s, with one adapter or four on each node.
ADAPTERS, ADAPTER_RATE, RANKS_ON_NODE, LATENCY, MESSAGE_COST = (1, 4), 25e9, 64, 2e-6, 1e-6

Python = Callable[..., str]


def on_this_host(ranks: int) -> Python:
    def python(*words: object) -> str:
        command = ["mpiexec", "-n", str(ranks), sys.executable, *map(str, words)]
        return subprocess.check_output(command, env=os.environ, stdin=subprocess.DEVNULL, text=True)

    return python


def probe(python: Python, *calls: tuple[object, ...]) -> list[Any]:
    return json.loads(python(PROBES, *(" ".join(map(str, call)) for call in calls)))


def summary_of(python: Python, cells: int, modes: int, steps: int) -> dict[str, Any]:
    settings = [f"--set={setting}" for setting in on_grid(cells, modes, steps)]
    with tempfile.TemporaryDirectory() as folder:
        python("-W", "ignore", "-m", "pvn", QUANTUM, "--output", folder, "--quiet", *settings)
        return json.loads(Path(folder, "summary.json").read_text())


def check(copy_rate: float) -> None:
    """A run's time is that of stepping, with the health checks and their trial steps."""
    alone = {size: summary_of(on_this_host(1), *size)["seconds"]["stepping"] for size in RUNS}
    links: list[list[object]] = []
    runs: list[list[object]] = []
    exchanges: list[list[object]] = []
    for delay in DELAYS_MS:
        with two_hosts(delay) as python:
            calls = [(way, *size) for size in EXCHANGES for way in WAYS]
            (latency, bandwidth), *measured = probe(python, ("link", LINK_BYTES), *calls)
            summaries = {size: summary_of(python, *size) for size in RUNS}
        network = Network(latency, bandwidth, copy_rate)
        links.append([delay, 2e3 * latency, round(bandwidth / 1e6)])
        for size, summary in summaries.items():
            (cells, modes, _), counts = size, summary["communication"]
            exchanging = counts["halo_exchanges"] / 2 * exchange_seconds("transposes", cells, modes, TWO, network)
            predicted = alone[size] / 2 + exchanging + counts["reductions"] * latency
            seconds = summary["seconds"]["stepping"]
            runs.append([delay, f"{cells}² × {modes}²", predicted, seconds, seconds / predicted])
        for cells, modes in EXCHANGES:
            pairs = [(exchange_seconds(way, cells, modes, TWO, network), measured.pop(0)) for way in WAYS]
            exchanges.append([delay, f"{cells}² × {modes}²", *(round(1e3 * t, 1) for pair in pairs for t in pair)])
    common.print_table(["delay, ms", "round trip, ms", "MB/s each way"], links)
    common.print_table(["delay, ms", "grid", "predicted, s", "measured, s", "ratio"], runs)
    common.print_table(
        ["delay, ms", "grid", "transposes: model, ms", "measured", "halos: model", "measured"], exchanges
    )


def predict(work: float, copy_rate: float) -> None:
    rows: list[list[object]] = []
    cluster = Network(LATENCY, ADAPTER_RATE, copy_rate, RANKS_ON_NODE, MESSAGE_COST)
    for adapters in ADAPTERS:
        network = replace(cluster, bandwidth=adapters * ADAPTER_RATE)
        for ranks in RANKS:
            blocks = (math.isqrt(ranks), math.isqrt(ranks))
            ours, other = (step_seconds(way, CELLS, MODES, blocks, network, work) for way in WAYS)
            efficiency = work * (CELLS * MODES) ** 2 / ranks / ours
            rows.append([adapters, ranks, ours, f"{efficiency:.0%}", other])
    print(f"Predicted for {CELLS}² × {MODES}², where a step on one core takes {work * (CELLS * MODES) ** 2:.0f} s:\n")
    header = ["adapters a node", "ranks", "predicted s a step", "efficiency", "s a step with halos"]
    common.print_table(header, rows)


def main() -> None:
    if os.geteuid() or not all(map(shutil.which, TOOLS)):
        sys.exit("this needs root, Open MPI, and the packages iproute2, vde-switch and vde-wirefilter")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the hosts are removed then too
    os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1", PVN_TRANSPOSE="messages")
    os.environ.update(OMPI_MCA_rmaps_base_oversubscribe="1")
    os.chdir(common.ROOT)
    # A kick's cost goes by the modes and a drift's by the cells, so neither needs the whole grid.
    (kick, _), (_, drift) = probe(on_this_host(1), ("work", 32, MODES), ("work", CELLS, 16))
    work = KICKS * kick + DRIFTS * drift
    (seconds,) = probe(on_this_host(2), ("transposes", *COPIED, 30))
    copy_rate = sum(cost_model.transposed(*COPIED, blocks=2, blocks_across=1, me=0).bytes_to.values()) / seconds
    print(f"work w: {1e9 * work:.0f} ns for each unknown and step; copy rate C: {copy_rate / 1e9:.1f} GB/s\n")
    check(copy_rate)
    predict(work, copy_rate)


if __name__ == "__main__":
    main()
