"""The measurements that scaling_model.py starts on MPI ranks. Run: python probes.py 'NAME NUMBER ...' ...

The first rank prints a JSON list of the results.
"""

import contextlib
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import common  # noqa: F401
import cost_model
import numpy as np
from two_dimensions import QUANTUM, on_grid

from pvn.case import load_case
from pvn.parallel.startup import start

world = start()

from pvn.integrators import integrator_for  # noqa: E402
from pvn.parallel.communicator import Communicator  # noqa: E402
from pvn.parallel.halo import Halo  # noqa: E402
from pvn.parallel.subdomain import Subdomain  # noqa: E402
from pvn.physics.potential import Potential  # noqa: E402


def best_of(measure: Callable[[], float], repeats: int = 3) -> float:
    """Return the least of the slower rank's figures, after one that opens the connections."""

    def once() -> float:
        world.Barrier()
        return max(world.allgather(measure()))

    once()
    return min(once() for _ in range(repeats))


def seconds_of(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def swap_seconds(size: int, swaps: int = 1, repeats: int = 3) -> float:
    """Return the time in which two ranks send each other so many bytes at once."""
    out, back, other = np.ones(size, np.uint8), np.ones(size, np.uint8), 1 - world.rank

    def swap() -> None:
        for _ in range(swaps):
            world.Sendrecv(out, other, recvbuf=back, source=other)

    return best_of(partial(seconds_of, swap), repeats) / swaps


def link(size: int) -> tuple[float, float]:
    """Return the latency, and the bandwidth for messages of this size, which varies from swap to swap."""
    latency = swap_seconds(8, swaps=8)
    return latency, size / (swap_seconds(size, repeats=12) - cost_model.HANDSHAKE * latency)


@contextlib.contextmanager
def integrator_on(cells: int, modes: int) -> Iterator[Any]:
    case = load_case(QUANTUM, on_grid(cells, modes, 1))
    method = integrator_for(case)
    grid = method.grid_for(case)
    subdomain = Subdomain(grid, Communicator(world), 2 * [np.ones(cells)], partial(method.new_state, case, grid))
    subdomain.state[:] = 1
    with contextlib.closing(subdomain), contextlib.closing(method(case, subdomain, Potential(case, grid))) as made:
        yield made


def work(cells: int, modes: int) -> list[float]:
    """Return the seconds of a kick and of a drift, for each unknown."""
    with integrator_on(cells, modes) as integrator:
        substep = integrator.plan(integrator.case.time.step).middle[0]
        actions = partial(substep.kick.run, [1.0]), substep.drift
        return [best_of(partial(seconds_of, action)) / (cells * modes) ** 2 for action in actions]


def exchanging(comm: Communicator, action: Callable[[], None]) -> float:
    comm.reset_counters()
    action()
    return comm.seconds["halo"]


def transposes(cells: int, modes: int, repeats: int = 3) -> float:
    """Return the seconds that a drift spends on exchanges."""
    with integrator_on(cells, modes) as integrator:
        drift = integrator.plan(integrator.case.time.step).middle[0].drift
        return best_of(partial(exchanging, integrator.comm, drift), repeats)


def halos(cells: int, modes: int) -> float:
    """Return the seconds of the exchange that a shift of 48 taps would need instead, on its finer cells."""
    case = load_case(QUANTUM, on_grid(cost_model.halo_cells(cells), modes, 1))
    grid, comm, width = integrator_for(case).grid_for(case), Communicator(world), cost_model.HALO_WIDTH
    with contextlib.closing(Subdomain(grid, comm, [np.ones(count) for count in grid.cells])) as subdomain:
        a = subdomain.blocks.index(2)
        ghosted = np.ones((subdomain.shape[a] + 2 * width, subdomain.shape[1 - a], math.prod(grid.modes)))
        with contextlib.closing(Halo(subdomain, a, np.moveaxis(ghosted, 0, a), width)) as halo:
            return best_of(partial(exchanging, comm, halo.exchange))


if __name__ == "__main__":
    probes: dict[str, Callable[..., object]] = {each.__name__: each for each in (link, work, transposes, halos)}
    results = [probes[name](*map(int, numbers)) for name, *numbers in map(str.split, sys.argv[1:])]
    if world.rank == 0:
        print(json.dumps(results))
