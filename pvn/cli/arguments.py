"""What the commands' arguments have in common."""

import argparse
import re
from typing import NoReturn

from pvn.duration import parse_duration
from pvn.errors import InputError

_PETSC_NAME = re.compile(r"-[A-Za-z]")  # how one begins; a negative number does not


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one message, which one rank prints."""

    def __init__(self, command: str, description: str, epilog: str | None = None) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(
            f"pvn {command}".strip(),
            description=description,
            allow_abbrev=False,
            formatter_class=formatter,
            epilog=epilog,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def add_case(self) -> None:
        self.add_argument("case", metavar="CASE.yaml")
        self.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key, as in grid.cells=800"
        )


def duration(text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number, 1 or more, found '{text}'")
    return int(text)


def split_petsc_options(words: list[str], valued: tuple[str, ...] = ()) -> tuple[list[str], list[str]]:
    """Return pvn's words and PETSc's, which have one dash and may have a value. pvn's `valued` flags take a value."""
    own: list[str] = []
    options: list[str] = []
    previous = ""
    for word in words:
        is_name = bool(_PETSC_NAME.match(word)) and word != "-h" and previous not in valued
        follows_name = bool(options) and previous == options[-1] and bool(_PETSC_NAME.match(previous))
        looks_like_own = word.startswith("--") or word.lower().endswith((".yaml", ".yml"))
        if is_name or (follows_name and not looks_like_own):
            options.append(word)
        else:
            own.append(word)
        previous = word
    return own, options
