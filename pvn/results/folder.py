"""The output folder: its names, its lock, and moving earlier results aside."""

import contextlib
import itertools
import os
import re
import stat
import time
from pathlib import Path

from pvn.errors import InputError
from pvn.results import files
from pvn.results.files import PARTIAL
from pvn.results.lock import Lock

CASE, SERIES, SUMMARY, LOCK = "case.yaml", "series.csv", "summary.json", ".pvn-lock"
SEARCH, PILOT = "search.json", "pilot.h5"  # of an automatic run
CORRELATION_FILE, SPECTRUM_FILE = "correlation.csv", "spectrum.csv"  # of `pvn correlate`
KEPT_CHECKPOINTS = 2  # so that there is one to fall back on
_PATIENCE = 1.5  # seconds for the ranks of a killed job to go
_PAUSE = 0.1  # seconds between tries for the lock


def snapshot_path(folder: Path, index: int) -> Path:
    return folder / f"snapshot-{index:05d}.h5"


def frame_path(folder: Path, index: int) -> Path:
    return folder / f"frame-{index:05d}.h5"


def checkpoint_path(folder: Path, step: int) -> Path:
    return folder / f"checkpoint-{step:010d}.h5"


def number(path: Path) -> int:
    return int(path.stem.partition("-")[2])


def listing(folder: Path, kind: str) -> list[Path]:
    """Return the snapshots, frames or checkpoints, oldest first. A folder that cannot be listed is an error."""
    with files.reading(folder):
        found = files.status(folder)
        if not found or not stat.S_ISDIR(found.st_mode):
            return []
        return of_kind(folder, os.listdir(folder), kind)


def of_kind(folder: Path, names: list[str], kind: str) -> list[Path]:
    """Return the snapshots, frames or checkpoints among these names, oldest first."""
    return sorted((folder / name for name in names if re.fullmatch(rf"{kind}-\d+\.h5", name)), key=number)


def remove_states(folder: Path) -> None:
    """Remove the checkpoints, snapshots and frames, the newest first, so that what a kill leaves can be continued."""
    for path in reversed(listing(folder, "frame") + listing(folder, "snapshot") + listing(folder, "checkpoint")):
        with files.writing(path):
            path.unlink()


def unused_name(path: Path) -> Path:
    candidates = (path.with_name(f"{path.name}.{count}") for count in itertools.count(1))
    return next(candidate for candidate in candidates if not os.path.lexists(candidate))


class Folder:
    """An output folder that this process alone may write, until `release` or until the process dies."""

    def __init__(self, path: Path) -> None:
        self.path, self._name = path, files.shown(path)
        self._made: list[Path] = []  # the folders that were not there before, innermost first
        try:
            found = files.status(path)
            if found and not stat.S_ISDIR(found.st_mode):
                raise InputError(
                    f"{self._name}: expected a folder for the results, found a file; choose another --output"
                )
            names = self._content() if found else set()
            has_results = CASE in names and (SERIES in names or SUMMARY in names)
            if names and not files.status(path / LOCK) and not has_results:
                raise InputError(f"{self._name} is not empty and holds no pvn results; choose another --output")
            real = path.resolve()
            self._made = list(itertools.takewhile(lambda part: not files.status(part), (real, *real.parents)))
            self._lock = self._acquire()
        except OSError as error:
            self._remove_made()
            raise InputError(
                f"cannot write the folder {self._name}: {files.cause(error)}; choose another --output"
            ) from None

    @property
    def locked(self) -> bool:
        """Whether the file system has the locks that keep out a job on another node."""
        return self._lock.spans_nodes

    def move_aside(self) -> Path | None:
        """Move earlier results to the first free name of DIR.1, DIR.2, ..., and return it."""
        try:
            if not self._content():
                return None
            real = self.path.resolve()
            if Path.cwd().is_relative_to(real):
                raise InputError(
                    f"{self._name} holds earlier results and the current folder; use --restart, or another --output"
                )
            aside, earlier = unused_name(real), self._lock
            real.rename(aside)
            self._lock = self._acquire()
        except OSError as error:
            raise InputError(f"cannot move the earlier results in {self._name} aside: {files.cause(error)}") from None
        earlier.release()
        return aside

    def remove_partial_files(self) -> None:
        with files.reading(self.path):
            names = os.listdir(self.path)
        for name in names:
            if name.startswith(PARTIAL):
                files.discard(self.path / name)

    def release(self) -> None:
        """Give up the lock. A folder that was made for a job which wrote nothing is removed again."""
        with contextlib.suppress(OSError):
            if self._made and os.listdir(self.path) == [LOCK]:
                (self.path / LOCK).unlink()
        self._lock.release()
        self._remove_made()

    def _remove_made(self) -> None:
        for part in self._made:
            with contextlib.suppress(OSError):  # as when it is not empty
                part.rmdir()

    def _content(self) -> set[str]:
        return {
            name for name in os.listdir(self.path) if name not in (LOCK, ".DS_Store") and not name.startswith(PARTIAL)
        }

    def _acquire(self) -> Lock:
        give_up = time.monotonic() + _PATIENCE
        while True:
            self.path.resolve().mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(BlockingIOError):
                return Lock(self.path / LOCK)
            if time.monotonic() > give_up:
                raise InputError(f"another job is writing {self._name}; wait for it, or choose another --output")
            time.sleep(_PAUSE)
