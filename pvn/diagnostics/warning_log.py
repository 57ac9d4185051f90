"""The warnings of a run."""

import sys
import warnings
from collections.abc import Collection, Mapping
from typing import Literal

from pvn.case.warning_names import WARNING_NAMES
from pvn.errors import PvnWarning, RunError
from pvn.parallel.communicator import Communicator

_NOT_REMEMBERED = ("options", "observable", "accuracy")  # the first belongs to one job, and the others to its end


class WarningLog:
    """Gives each warning once, from the first rank. Its methods are collective.

    `warnings` has the latest text of each warning by its name, and `ignored` the same for those in `ignore`. A run
    whose error is measured has no use for guesses at it, so warnings with the names in `withhold` are dropped.
    """

    def __init__(
        self,
        comm: Communicator,
        ignore: Collection[str] = (),
        *,
        strict: bool = False,
        channel: Literal["stderr", "python", "none"] = "none",
    ) -> None:
        self.comm, self.ignore, self.strict, self.channel = comm, ignore, strict, channel
        self.warnings: dict[str, str] = {}
        self.ignored: dict[str, str] = {}
        self.withhold: Collection[str] = ()
        self.remarks: list[str] = []
        self._given: dict[str, str] = {}

    def warn(self, name: str, text: str, grows: bool = False) -> None:
        """Give a warning, or bring the text of one that was given up to date.

        If its size `grows` with the run, a log gets it at once, and Python gets it from `conclude`.
        """
        if name in self.withhold:
            return
        text = _named(name, text)
        if name in self.ignore:
            self.ignored[name] = text
            return
        is_new, self.warnings[name] = name not in self.warnings, text
        if is_new and not (grows and self.channel == "python"):
            self._given[name] = text
            self._emit(text)

    def conclude(self) -> None:
        """Give the final text of each warning that has changed since it was given."""
        for name, text in self.warnings.items():
            if self._given.get(name) != text:
                self._given[name] = text
                self._emit(text)

    def remark(self, name: str, text: str) -> None:
        """Warn of something that leaves the answer right, and so does not end a strict run."""
        text = _named(name, text)
        if name in self.ignore:
            self.ignored[name] = text
            return
        if text not in self.remarks:
            self.remarks.append(text)
            self._emit(text)

    def remembered(self) -> dict[str, str]:
        """Return the warnings that outlast a restart."""
        return {name: text for name, text in (self.warnings | self.ignored).items() if name not in _NOT_REMEMBERED}

    def restore(self, remembered: Mapping[str, str]) -> None:
        """Take up the warnings from before a restart, without giving them again."""
        for name, text in remembered.items():
            if name not in _NOT_REMEMBERED:
                (self.ignored if name in self.ignore else self.warnings)[name] = self._given[name] = text

    def enforce(self) -> None:
        if self.strict and self.warnings:
            raise RunError(f"a strict run fails at a warning: {next(iter(self.warnings.values()))}")

    def _emit(self, text: str) -> None:
        with self.comm.shared_errors():  # a caller's filter can turn a warning into an exception
            if self.comm.is_root and self.channel == "stderr":
                print(f"warning: {text}", file=sys.stderr, flush=True)
            elif self.comm.is_root and self.channel == "python":
                warnings.warn(text, PvnWarning, stacklevel=1)


def _named(name: str, text: str) -> str:
    assert name in WARNING_NAMES, name
    return f"{text} [{name}]"
