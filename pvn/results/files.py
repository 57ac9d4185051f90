"""Writing files so that a kill or a full disk never leaves half of one."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from pvn.errors import RunError

PARTIAL = ".partial-"


@contextlib.contextmanager
def writing(path: Path, advice: str = "Earlier files are whole; mend this and use --restart") -> Iterator[None]:
    """Turn a failure to write `path` into a clear error."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises both
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error).splitlines()[0]
        raise RunError(f"cannot write {path}: {cause}. {advice}") from error


def partial_name(path: Path) -> Path:
    # Open MPI names a shared semaphore after the file, so the name must differ between jobs.
    return path.with_name(PARTIAL + secrets.token_hex(8))


def publish(partial: Path, path: Path) -> None:
    """Give a finished file its name, once its content is on the disk."""
    sync(partial)
    partial.replace(path)
    with contextlib.suppress(OSError):  # some network file systems cannot sync a folder
        sync(path.parent)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    partial = partial_name(path)
    with writing(path):
        try:
            partial.write_text(text, encoding="utf-8", errors="backslashreplace")
            publish(partial, path)
        finally:
            partial.unlink(missing_ok=True)
