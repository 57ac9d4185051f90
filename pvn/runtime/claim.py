"""A job's hold on its output folder."""

from collections.abc import Callable
from pathlib import Path

from pvn.case import Case
from pvn.diagnostics.warning_log import WarningLog
from pvn.errors import InputError
from pvn.parallel.shared_folder import check_shared
from pvn.results import files, folder


def absolute_path(case: Case) -> Path:
    """Return the case's output folder, from this rank's working folder."""
    directory = case.output.directory
    assert directory is not None
    try:
        return directory.absolute()
    except OSError as error:
        raise InputError(f"cannot find {directory} from the current folder: {files.cause(error)}") from None


class Claim:
    """`given` is the folder as the user named it, and `path` the same in full. All but `close` is collective."""

    def __init__(self, case: Case, log: WarningLog, say: Callable[[str], None], restart: bool) -> None:
        assert case.output.directory is not None
        self.log, self.comm, self.say, self.restart, self.given = log, log.comm, say, restart, case.output.directory
        # Ranks can have different working folders, and a callback can change one. The first rank's, now, counts.
        self.path = self.comm.on_root(lambda: absolute_path(case))
        self.is_locked = self.is_open = False
        self._folder: folder.Folder | None = None  # on the first rank

    def resume(self) -> bool:
        """Return whether this is a restart and the folder is there, and if so lock it."""

        def exists() -> bool:
            with files.reading(self.path):
                return files.status(self.path) is not None

        if self.restart and self.comm.on_root(exists):
            self._lock()
        return self.is_locked

    def lock(self) -> None:
        """Keep other jobs out. A restart that found no folder must not move aside the results that it was meant for."""
        if self.is_locked:
            return
        self._lock()
        kinds = ("snapshot", "checkpoint")
        if self.restart and self.comm.on_root(lambda: any(folder.listing(self.path, kind) for kind in kinds)):
            raise InputError(
                f"cannot read {self.given} reliably: it was not there at first, and now holds results. "
                "Nothing was changed; try --restart again"
            )

    def open(self, keep_results: bool) -> None:
        """Make the folder ready to write, once: remove partial files, and move earlier results aside if need be."""

        def clear() -> Path | None:
            assert self._folder is not None
            self._folder.remove_partial_files()
            return None if keep_results else self._folder.move_aside()

        if self.is_open:
            return
        self.lock()
        self.is_open = True
        if aside := self.comm.on_root(clear):
            check_shared(self.path, self.comm)  # another node may still take the name for the earlier folder
            self.say(f"Moved the earlier results to {aside}")
        if not self.comm.on_root(lambda: self._folder is not None and self._folder.locked):
            self.log.remark(
                "locks",
                f"the file system of {self.given} has no locks that hold across nodes, "
                "so a second job there might not be refused",
            )

    def _lock(self) -> None:
        def take() -> None:
            self._folder = folder.Folder(self.path)

        self.comm.on_root(take)
        check_shared(self.path, self.comm)
        self.is_locked = True

    def close(self) -> None:
        if self._folder:
            self._folder.release()
