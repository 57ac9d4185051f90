"""Two hosts in network namespaces, joined by a link with a known delay.

It needs root, Open MPI, iproute2, vde-switch and vde-wirefilter. The link has a namespace too, so the machine's own
network is neither changed nor reachable.
"""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

TOOLS = ("ip", "tc", "mpiexec", "unshare", "vde_switch", "wirefilter")
FIRST, SECOND, SWITCH = (f"pvn-{os.getpid()}-{name}" for name in ("a", "b", "switch"))
ADDRESSES = {FIRST: "10.77.0.1", SECOND: "10.77.0.2"}
_RATE = "100mbit"  # of a delayed link: under what the filter can pass, so that the speed of the cores does not set it
_PATIENCE = 120  # seconds, for any one job
# Stands in for ssh: AGENT HOST COMMAND.
_AGENT = """#!/bin/sh
exec ip netns exec "$1" unshare --uts sh -ec '
    hostname "$1"
    mount --bind "$0.hosts" /etc/hosts
    mount -t tmpfs none /dev/shm
    shift
    exec sh -c "$*"' "$0" "$@"
"""
_MPI_SETTINGS = {
    "pml": "ob1",
    "btl": "self,tcp",
    "btl_tcp_if_include": "eth0",
    "mpi_yield_when_idle": "1",  # the link's own processes need the cores too
}


@contextlib.contextmanager
def two_hosts(delay_ms: float) -> Iterator[Callable[..., str]]:
    """Yield a function that runs Python with some arguments on one rank of each host, and returns what that prints.

    The delay is for each direction. Without one, the hosts are on a plain bridge.
    """
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        for name in (SWITCH, FIRST, SECOND):
            _ip(f"netns add {name}")
            cleanup.callback(_remove, name)
        for index, (host, address) in enumerate(ADDRESSES.items()):
            _ip(f"-n {SWITCH} link add name bridge{index} up type bridge")
            _ip(f"-n {SWITCH} link add port{index} type veth peer name eth0 netns {host}")
            _ip(f"-n {SWITCH} link set port{index} master bridge{index if delay_ms else 0} up")
            _ip(f"-n {host} address add {address}/24 dev eth0")
            _ip(f"-n {host} link set lo up")
            _ip(f"-n {host} link set eth0 up")
            if delay_ms:
                _ip(f"netns exec {host} tc qdisc add dev eth0 root tbf rate {_RATE} burst 64kb limit 16mb")
        if delay_ms:
            _join_bridges(delay_ms, Path(folder, "hub"), cleanup)
        agent = Path(folder, "agent")
        agent.write_text(_AGENT)
        agent.chmod(0o755)
        names = {"localhost": "127.0.0.1", **ADDRESSES}
        agent.with_suffix(".hosts").write_text("".join(f"{address} {name}\n" for name, address in names.items()))
        yield partial(_run, agent)


def _join_bridges(delay_ms: float, hub: Path, cleanup: contextlib.ExitStack) -> None:
    def start(*words: object) -> None:
        """Either program ends when its input is closed."""
        command = ["ip", "netns", "exec", SWITCH, *map(str, words)]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT)
        cleanup.enter_context(process)
        cleanup.callback(process.kill)

    for index in range(2):
        _ip(f"-n {SWITCH} tuntap add tap{index} mode tap")
        _ip(f"-n {SWITCH} link set tap{index} txqueuelen 10000 master bridge{index} up")
    start("vde_switch", "--hub", "--tap", "tap0", "--sock", hub)
    deadline = time.monotonic() + _PATIENCE
    while not (hub / "ctl").exists():
        if time.monotonic() > deadline:
            sys.exit("vde_switch did not start")
        time.sleep(0.01)
    start("wirefilter", "-v", f"{hub}:tap://tap1", "-d", delay_ms)


def _run(agent: Path, *words: object) -> str:
    settings = {f"OMPI_MCA_{name}": value for name, value in (_MPI_SETTINGS | {"plm_rsh_agent": str(agent)}).items()}
    settings["TMPDIR"] = str(agent.parent)  # for what Open MPI leaves behind if it is killed
    command = ["mpiexec", "--host", ",".join(ADDRESSES), "--bind-to", "none", "-n", 2, sys.executable, *words]
    line = "exec " + shlex.join(map(str, command))
    environment = os.environ | settings
    return subprocess.check_output(
        [agent, FIRST, line], env=environment, stdin=subprocess.DEVNULL, text=True, timeout=_PATIENCE
    )


def _ip(line: str) -> str:
    return subprocess.check_output(["ip", *line.split()], text=True, timeout=30)


def _remove(namespace: str) -> None:
    for pid in _ip(f"netns pids {namespace}").split():
        with contextlib.suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)
    _ip(f"netns delete {namespace}")
