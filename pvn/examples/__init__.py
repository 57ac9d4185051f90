"""The shipped cases. The first line of each is its description."""

import difflib
import json
import re
from pathlib import Path

from pvn.errors import InputError

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def path(name: str) -> Path:
    name = name.removesuffix(".yaml")
    if name not in names():
        near = difflib.get_close_matches(name, names(), 1)
        raise InputError(
            f"there is no example '{name}'; " + (f"did you mean '{near[0]}'?" if near else "`pvn example` lists them")
        )
    return _FOLDER / f"{name}.yaml"


def text(name: str) -> str:
    """Return the case with its files named in full, so that it runs wherever it is saved."""
    return re.sub(
        r"(?<=file: )[\w-]+\.csv",
        lambda file: json.dumps(str(_FOLDER / file[0])),
        path(name).read_text(encoding="utf-8"),
    )
