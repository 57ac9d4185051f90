"""The installed version."""

from functools import cache
from importlib import metadata


@cache
def version() -> str:
    try:
        return metadata.version("pvn")
    except metadata.PackageNotFoundError:
        return "unknown"
