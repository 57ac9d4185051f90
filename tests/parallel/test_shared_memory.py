"""Where a state cannot be shared, that does no harm, and a shared one never outlives its ranks."""

import contextlib
import os
import signal
from pathlib import Path

import pytest

from pvn.parallel import shared_memory
from tests.support.cases import changed
from tests.support.command import children, finish, kill, start, wait_until, words_in, write_case
from tests.support.plane_steps import CUBIC

pytestmark = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="only Linux has anonymous files")


def test_another_file_at_a_ranks_path_is_left_alone():
    """That is what a rank finds whose neighbour is in another container."""
    one, other = shared_memory._create(4096), shared_memory._create(4096)
    assert shared_memory._open(one.handle) is not None
    assert shared_memory._open(one.handle._replace(path=other.handle.path)) is None


def test_the_file_goes_with_the_last_array():
    array = shared_memory.shareable_zeros(4, 512)
    handle = array.base.handle
    del array
    assert shared_memory._open(handle) is None


def test_a_limit_on_the_size_of_files_gives_private_memory():
    script = """
import resource
from pvn.parallel.startup import start
start()
from pvn.parallel.shared_memory import _Mapping, shareable_zeros
resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))
array = shareable_zeros(1024, 1024)
assert not isinstance(array.base, _Mapping) and not array.any()
"""
    done = finish(start(python=("-c", script)))
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.usefixtures("folder")
def test_a_killed_rank_leaves_no_memory_behind():
    def mappings(pid):
        """A deleted file has no name in any folder, so it ends with the last process that has it."""
        words = words_in(Path(f"/proc/{pid}/maps"))
        return [words[i + 1] for i, word in enumerate(words) if word.endswith("pvn-state")]

    job = start(write_case(changed(CUBIC, {"time.end": 5000})), ranks=2, env={"PVN_TRANSPOSE": "shared"})
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(kill, job)
        wait_until(lambda: [mappings(pid) for pid in children(job)] == 2 * [2 * ["(deleted)"]])
        cleanup.pop_all()
    ranks = children(job)
    os.kill(ranks[1], signal.SIGKILL)
    assert finish(job).returncode != 0
    wait_until(lambda: not any(map(mappings, ranks)))
