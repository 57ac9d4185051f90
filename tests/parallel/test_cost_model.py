"""The scaling model of two dimensions counts what pvn really sends."""

import importlib.util

import numpy as np
import pytest

import pvn
from pvn.parallel.halo import Halo
from pvn.parallel.subdomain import blocks_along_axes
from tests.support.command import ROOT, pvn_command, write_case
from tests.support.plane_steps import CUBIC
from tests.support.two_axes import subdomain_of, two_axes

TRIAL_STEPS = 3  # that the health checks take in a short run
spec = importlib.util.spec_from_file_location("cost_model", ROOT / "scripts" / "benchmarks" / "cost_model.py")
model = importlib.util.module_from_spec(spec)
spec.loader.exec_module(model)


@pytest.mark.slow
@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("ranks", "cells", "modes"), [(2, 32, 32), (3, 24, 24), (4, 32, 28)])
def test_transposes_as_in_the_summary(ranks, cells, modes):
    case = write_case(CUBIC, {"grid.cells": cells, "grid.modes": modes, "time.end": 0.25, "output.snapshots": []})
    done = pvn_command(case, "--output", "out", ranks=ranks, env={"PVN_TRANSPOSE": "messages"})
    assert done.returncode == 0, done.stderr
    counts, blocks = pvn.load("out").summary["communication"], blocks_along_axes((cells, cells), ranks)
    traffic = [model.transposed(cells, modes, blocks[a], blocks[1 - a], 0) for a in range(2) if blocks[a] > 1]
    drifts = model.DRIFTS * (1 + TRIAL_STEPS)
    assert counts["halo_exchanges"] == drifts * 2 * len(traffic)
    assert counts["halo_messages"] == drifts * sum(each.messages for each in traffic)
    assert counts["halo_bytes"] == drifts * sum(sum(each.bytes_to.values()) for each in traffic)


@pytest.mark.mpi
def test_halos_as_pvn_sends_them(comm, monkeypatch):
    monkeypatch.setattr("pvn.parallel.subdomain.share", lambda costs, blocks: np.full(blocks, len(costs) // blocks))
    cells, modes, width = 33, 2, model.HALO_WIDTH
    if model.halo_cells(cells) % comm.size:
        pytest.skip("the model has equal shares")
    with subdomain_of(two_axes(cells=2 * (model.halo_cells(cells),)), comm) as subdomain:
        halo = Halo(subdomain, 1, np.zeros((subdomain.shape[0], subdomain.shape[1] + 2 * width, modes**2)), width)
        halo.exchange()
        halo.close()
    traffic = model.with_halos(cells, modes, *subdomain.blocks[::-1], subdomain.position[1])
    counts = subdomain.comm.counts
    assert (counts["halo_messages"], counts["halo_bytes"]) == (traffic.messages, sum(traffic.bytes_to.values()))


def test_only_what_leaves_a_node_takes_its_bandwidth():
    """With four ranks a node, the second axis stays within one, and 3/4 of its state goes along the first and back."""
    network = model.Network(latency=0, bandwidth=1, copy_rate=np.inf, ranks_on_node=4)
    assert model.exchange_seconds("transposes", 64, 32, (4, 4), network) == 2 * 3 / 4 * 8 * (64 * 32) ** 2 / 4
