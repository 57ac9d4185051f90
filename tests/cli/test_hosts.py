"""Runs across two hosts, which are network namespaces on a bridge. It needs root, iproute2 and Open MPI:

scripts/test --hosts tests/cli/test_hosts.py

The hosts have their own names, addresses and /dev/shm, and talk by TCP. They share one kernel and its file cache.
The bridge has a namespace too, so the machine's own network is neither changed nor reachable.
"""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pvn
from pvn.results.folder import listing, number
from tests.support.cases import METHODS, WELL, changed
from tests.support.command import ROOT, finish, the_error, wait_until, write_case
from tests.support.plane_steps import CUBIC

pytestmark = [pytest.mark.hosts, pytest.mark.usefixtures("folder")]
FIRST, SECOND, SWITCH = (f"pvn-{os.getpid()}-{name}" for name in ("a", "b", "switch"))
ADDRESSES = {FIRST: "10.77.0.1", SECOND: "10.77.0.2"}
OUT = Path("out")
PLANE = changed(CUBIC, {"grid.cells": [21, 22], "grid.modes": [14, 13]})
# Stands in for ssh: AGENT HOST COMMAND. The host that UNMOUNTED_ON names finds the folder UNMOUNTED empty.
# SHM_SIZE limits /dev/shm.
AGENT = """#!/bin/sh
exec ip netns exec "$1" unshare --uts sh -ec '
    hostname "$1"
    mount --bind "$0.hosts" /etc/hosts
    mount -t tmpfs -o "size=${SHM_SIZE:-50%}" none /dev/shm
    ! mountpoint -q "$UNMOUNTED" || umount "$UNMOUNTED"  # the second host is entered from the first
    [ "$1" != "$UNMOUNTED_ON" ] || mount -t tmpfs none "$UNMOUNTED"
    shift
    exec sh -c "$*"' "$0" "$@"
"""


def ip(*words):
    return subprocess.run(["ip", *words], check=True, stdout=subprocess.PIPE, text=True, timeout=30).stdout


def processes(host):
    return [int(pid) for pid in ip("netns", "pids", host).split()]


def kill_all(pids):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def ranks_on(host):
    return [pid for pid in processes(host) if Path(f"/proc/{pid}/exe").resolve() == Path(sys.executable).resolve()]


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    path = tmp_path_factory.mktemp("hosts") / "agent"
    path.write_text(AGENT)
    path.chmod(0o755)
    names = {"localhost": "127.0.0.1", **ADDRESSES}
    path.with_suffix(".hosts").write_text("".join(f"{address} {name}\n" for name, address in names.items()))
    with contextlib.ExitStack() as cleanup:
        for name in (SWITCH, FIRST, SECOND):
            ip("netns", "add", name)
            cleanup.callback(ip, "netns", "delete", name)
            cleanup.callback(lambda name=name: kill_all(processes(name)))
        ip("-n", SWITCH, "link", "add", "name", "hub", "up", "type", "bridge")
        for index, (host, address) in enumerate(ADDRESSES.items()):
            ip("-n", SWITCH, "link", "add", f"port{index}", "type", "veth", "peer", "name", "eth0", "netns", host)
            ip("-n", SWITCH, "link", "set", f"port{index}", "master", "hub", "up")
            ip("-n", host, "address", "add", f"{address}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                ip("-n", host, "link", "set", device, "up")
        yield path


@pytest.fixture
def start(agent):
    """Starts Python on so many ranks of each host."""

    def start(*words, ranks=(1, 2), **variables):
        settings = {"plm_rsh_agent": agent, "pml": "ob1", "btl": "self,tcp", "btl_tcp_if_include": "eth0"}
        variables |= {f"OMPI_MCA_{name}": str(value) for name, value in settings.items()}
        hosts = ",".join(f"{host}:{count}" for host, count in zip(ADDRESSES, ranks, strict=True) if count)
        command = ["mpiexec", "--host", hosts, "--bind-to", "none", "-n", sum(ranks), sys.executable, *words]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        line = "exec " + shlex.join(map(str, command))
        return subprocess.Popen([agent, FIRST, line], env=os.environ | variables, text=True, **streams)

    yield start
    kill_all(processes(FIRST) + processes(SECOND))


def newest_step():
    return max(map(number, listing(OUT, "checkpoint")), default=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_outlives_the_ranks_of_either_host(start, run, method):
    output = {"directory": "out", "checkpoint_minutes": 0, "snapshots": {"every": 0.7}}
    case = changed(WELL, {"time.method": method, "time.end": 500, "output": output})
    command = "-m", "pvn", write_case(case), "--restart"
    for host, count in ((SECOND, 2), (FIRST, 1)):
        enough, job = newest_step() + 10, start(*command)
        wait_until(lambda: newest_step() >= enough)  # noqa: B023
        ranks = ranks_on(host)
        assert len(ranks) == count
        kill_all(ranks)
        assert finish(job).returncode != 0 and pvn.load(OUT).summary["status"] == "unfinished"
        wait_until(lambda: not processes(FIRST) + processes(SECOND))
    saved = newest_step()
    end = 0.7 * (saved // 7 + 3)
    done = finish(start(*command, f"--set=time.end={end}", ranks=(2, 2)))
    assert done.returncode == 0, done.stderr
    result, unbroken = pvn.load(OUT), run(case, {"time.end": end, "output.checkpoint_minutes": 15})
    assert result.summary["first_step"] >= saved and "altered" not in done.stderr
    assert result.series["t"].tolist() == unbroken.series["t"].tolist()
    assert all(result.series[name] == pytest.approx(column, abs=1e-9) for name, column in unbroken.series.items())
    assert all(np.abs(a.R - b.R).max() < 1e-8 for a, b in zip(result.snapshots(), unbroken.snapshots(), strict=True))
    assert not any(OUT.glob(".partial-*"))


@pytest.mark.filterwarnings("ignore::pvn.PvnWarning")
def test_two_dimensions_restart_from_shared_memory_to_messages(start, run):
    """The first job has one host, the second has one axis cut between two, and the last has both axes cut."""
    case = changed(PLANE, {"time.end": 500, "output": {"directory": "out", "checkpoint_minutes": 0, "snapshots": []}})
    command = "-m", "pvn", write_case(case), "--restart"
    for ranks, host in (((2, 0), FIRST), ((1, 2), SECOND)):
        enough, job = newest_step() + 2, start(*command, ranks=ranks)
        wait_until(lambda: newest_step() >= enough)  # noqa: B023
        kill_all(ranks_on(host)[:1])
        assert finish(job).returncode != 0
        wait_until(lambda: not processes(FIRST) + processes(SECOND))
    saved = newest_step()
    end = case["time"]["step"] * (saved + 3)
    done = finish(start(*command, f"--set=time.end={end}", f"--set=output.snapshots=[{end}]", ranks=(2, 2)))
    assert done.returncode == 0, done.stderr
    changes = {"time.end": end, "output.checkpoint_minutes": 15, "output.snapshots": [end]}
    result, unbroken = pvn.load(OUT), run(case, changes)
    assert result.summary["first_step"] == saved and result.summary["communication"]["halo_messages"]
    assert all(result.series[name] == pytest.approx(column, abs=1e-9) for name, column in unbroken.series.items())
    assert np.abs(result.snapshot().R - unbroken.snapshot().R).max() < 1e-10


def test_ranks_share_a_state_that_is_larger_than_dev_shm(start):
    done = finish(start("-m", "pvn", write_case(PLANE), "--output", OUT, ranks=(2, 0), SHM_SIZE="64k"))
    assert done.returncode == 0, done.stderr
    counts = pvn.load(OUT).summary["communication"]
    assert counts["halo_bytes"] and not counts["halo_messages"]


@pytest.mark.parametrize("host", [FIRST, SECOND], ids=["first", "second"])
def test_a_host_without_the_file_system_is_named_and_nothing_is_touched(start, run, folder, host):
    run(WELL, output="scratch/out", callback=lambda state: state.step == 3)
    before = {path: path.read_bytes() for path in Path("scratch").glob("*/*")}
    words = "-m", "pvn", write_case(WELL), "--output", "scratch/out", "--restart"
    error = the_error(finish(start(*words, UNMOUNTED_ON=host, UNMOUNTED=str(folder / "scratch"))), 2)
    assert f"not the same folder on rank 1 ({SECOND}) as on rank 0 ({FIRST})" in error
    assert before == {path: path.read_bytes() for path in Path("scratch").glob("*/*")}


@pytest.mark.timeout(1500)
def test_the_tests_for_several_ranks(start, monkeypatch):
    monkeypatch.chdir(ROOT)
    words = "-m", "pytest", "-q", "-x", "--only-mpi", "-m", "mpi", "-p", "no:cacheprovider"
    done = finish(start(*words, ranks=(1, 1)), timeout=1400)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
