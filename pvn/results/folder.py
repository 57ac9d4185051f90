"""The output folder: its names, its lock, and moving earlier results aside."""

import errno
import fcntl
import itertools
import os
import time
from pathlib import Path
from typing import BinaryIO

from pvn.errors import InputError
from pvn.results.files import PARTIAL

CASE, SERIES, SUMMARY, LOCK = "case.yaml", "series.csv", "summary.json", ".pvn-lock"
_PATIENCE = 1.5  # seconds for the ranks of a killed job to go


def snapshot_path(folder: Path, index: int) -> Path:
    return folder / f"snapshot-{index:05d}.h5"


def checkpoint_path(folder: Path, step: int) -> Path:
    return folder / f"checkpoint-{step:010d}.h5"


def number(path: Path) -> int:
    return int(path.stem.partition("-")[2])


def listing(folder: Path, kind: str) -> list[Path]:
    """Return the snapshots or the checkpoints, oldest first."""
    return sorted((path for path in folder.glob(f"{kind}-*.h5") if path.stem.partition("-")[2].isdecimal()), key=number)


def unused_name(path: Path) -> Path:
    candidates = (path.with_name(f"{path.name}.{count}") for count in itertools.count(1))
    return next(candidate for candidate in candidates if not os.path.lexists(candidate))


class Folder:
    """An output folder that this process alone may write, until `release` or until the process dies."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.locked = True  # false on a file system without locks
        try:
            if path.exists() and not path.is_dir():
                raise InputError(f"{path}: expected a folder for the results, found a file; choose another --output")
            names = self._content() if path.exists() else set()
            if names and not ((path / LOCK).exists() or (CASE in names and names & {SERIES, SUMMARY})):
                raise InputError(f"{path} is not empty and holds no pvn results; choose another --output")
            self._lock = self._acquire()
        except OSError as error:
            raise InputError(f"cannot write the folder {path}: {error.strerror}; choose another --output") from None

    def move_aside(self) -> Path | None:
        """Move earlier results to the first free name of DIR.1, DIR.2, ..., and return it."""
        if not self._content():
            return None
        real = self.path.resolve()
        if Path.cwd().is_relative_to(real):
            raise InputError(
                f"{self.path} holds earlier results and the current folder; use --restart, or another --output"
            )
        aside, earlier = unused_name(real), self._lock
        try:
            real.rename(aside)
            self._lock = self._acquire()
        except OSError as error:
            raise InputError(f"cannot move the earlier results in {self.path} aside: {error.strerror}") from None
        earlier.close()
        return aside

    def remove_partial_files(self) -> None:
        for path in self.path.glob(PARTIAL + "*"):
            path.unlink(missing_ok=True)

    def release(self) -> None:
        self._lock.close()

    def _content(self) -> set[str]:
        return {
            name for name in os.listdir(self.path) if name not in (LOCK, ".DS_Store") and not name.startswith(PARTIAL)
        }

    def _acquire(self) -> BinaryIO:
        give_up = time.monotonic() + _PATIENCE
        while True:
            self.path.resolve().mkdir(parents=True, exist_ok=True)
            file = (self.path / LOCK).open("ab")
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.path.samestat(os.fstat(file.fileno()), (self.path / LOCK).stat()):  # or it was just moved aside
                    return file
            except OSError as error:
                if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    self.locked = False
                    return file
            file.close()
            if time.monotonic() > give_up:
                raise InputError(f"another job is writing {self.path}; wait for it, or choose another --output")
            time.sleep(0.1)
