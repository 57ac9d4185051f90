"""A number of bytes, in words."""

_PREFIXES = ("", "k", "M", "G", "T", "P")


def size_text(count: float) -> str:
    """Return so many bytes to three digits, as in "1.25 GB"."""
    rounded = float(f"{count:.3g}")
    power = min((len(str(int(rounded))) - 1) // 3, len(_PREFIXES) - 1)
    return f"{rounded / 1000**power:g} {_PREFIXES[power]}B"
