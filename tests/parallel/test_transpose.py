"""The steps in two dimensions give one result, however the cells are spread."""

import socket

import numpy as np
import pytest

from pvn.parallel import shared_memory, transpose
from pvn.parallel import subdomain as subdomain_module
from tests.support.cases import changed
from tests.support.command import finish, start
from tests.support.plane_steps import CUBIC, advanced

SMALL = changed(CUBIC, {"grid.cells": [13, 18], "grid.modes": [9, 11], "time.end": 0.5})
EVERY_TERM = {
    "potential": CUBIC["potential"] + " + 0.3*sin(2*t)*x1",
    "absorber": "0.5*exp(-(x1 + x2 - 1)**2/4)",
    "mean_field.contact": 0.3,
    "environment": {"friction": 0.2, "diffusion_p": 0.1, "diffusion_x": [0.02, 0.05]},
    "grid.boundary": ["periodic", "zero"],
    "grid.filter": True,
}
CASES = {"plain": {}, "every term": EVERY_TERM, "more ranks than modes": {"grid.modes": [2, 3]}}


def compare_with_one_rank(comm, blocks, changes, round_bytes):
    """Without a size for the rounds of messages, the ranks share memory if they are on one host."""
    alone = advanced(SMALL, changes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subdomain_module, "blocks_along_axes", lambda *_: blocks)
        patch.setenv("PVN_TRANSPOSE", "messages" if round_bytes else "shared")
        patch.setattr(transpose, "_ROUND_BYTES", round_bytes or transpose._ROUND_BYTES)
        spread = advanced(SMALL, changes, comm)
    assert comm.allreduce(np.abs(spread.state - alone.state[spread.owned]).max()) < 1e-13
    return spread


@pytest.mark.mpi
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("round_bytes", [None, 1, 2**15, 2**30])
@pytest.mark.parametrize("a", [0, 1])
def test_either_axis_cut(comm, a, round_bytes, name):
    compare_with_one_rank(comm, (comm.size, 1)[:: (1, -1)[a]], CASES[name], round_bytes)


@pytest.mark.mpi
@pytest.mark.parametrize("round_bytes", [None, 1])
def test_a_drift_moves_what_is_not_its_own_there_and_back(comm, round_bytes):
    spread = compare_with_one_rank(comm, (1, comm.size), {"grid.modes": [8, 12]}, round_bytes)
    hosts = len(set(comm.allgather(socket.gethostname())))
    assert bool(spread.comm.counts["halo_messages"]) == bool(hosts > 1 or (round_bytes and comm.size > 1))
    drifts, state_bytes = 12, 8 * spread.grid.unknowns
    assert comm.allreduce(spread.comm.counts["halo_bytes"]) * comm.size == drifts * 2 * (comm.size - 1) * state_bytes


@pytest.mark.mpi
@pytest.mark.parametrize("step", ["_create", "_open"])
def test_all_ranks_send_messages_if_one_cannot_share(comm, monkeypatch, step):
    if comm.rank == 0:
        monkeypatch.setattr(shared_memory, step, lambda _: None)
    alone, spread = advanced(SMALL), advanced(SMALL, comm=comm)
    assert np.abs(spread.state - alone.state[spread.owned]).max() < 1e-13
    assert bool(spread.comm.counts["halo_messages"]) == (comm.size > 1)


@pytest.mark.slow
def test_both_axes_cut_on_four_ranks():
    script = """
from pvn.parallel.startup import start
comm = start()
from tests.parallel.test_transpose import CASES, compare_with_one_rank
for blocks in ((2, 2), (4, 1)):
    for changes in CASES.values():
        for round_bytes in (None, 1):
            compare_with_one_rank(comm, blocks, changes, round_bytes)
"""
    done = finish(start(ranks=4, python=("-c", script)), timeout=120)
    assert done.returncode == 0, done.stderr
