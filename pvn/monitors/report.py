"""Where a run's messages go."""

import sys
import warnings

from pvn.errors import PvnWarning, RunError
from pvn.parallel.team import Team


class Report:
    """Says each thing once, from the first rank. Its methods are collective."""

    def __init__(self, team: Team, *, quiet: bool = True, strict: bool = False, channel: str = "warnings") -> None:
        """Warnings go to the `channel` "stderr", to Python's "warnings", or to "none"."""
        self.team, self.quiet, self.strict, self.channel = team, quiet, strict, channel
        self.warnings: dict[str, str] = {}
        self.remarks: list[str] = []

    def say(self, text: str) -> None:
        if self.team.is_root and not self.quiet:
            print(text, flush=True)

    def warn(self, topic: str, text: str) -> None:
        if topic not in self.warnings:
            self.warnings[topic] = text
            self._emit(text)

    def remark(self, text: str) -> None:
        """Warn of something that leaves the answer right, and so does not end a strict run."""
        self.remarks.append(text)
        self._emit(text)

    def _emit(self, text: str) -> None:
        with self.team.agreed():  # a caller's filter can turn a warning into an exception
            if self.team.is_root and self.channel == "stderr":
                print(f"warning: {text}", file=sys.stderr, flush=True)
            elif self.team.is_root and self.channel == "warnings":
                warnings.warn(text, PvnWarning, stacklevel=1)

    def enforce(self) -> None:
        if self.strict and self.warnings:
            raise RunError(f"a strict run fails at a warning: {next(iter(self.warnings.values()))}")
