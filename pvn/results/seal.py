"""A checksum of a whole HDF5 file, kept in its user block.

It covers the metadata too, so damage is found before HDF5 parses anything. The file is hashed in blocks,
which ranks can share out.
"""

import hashlib
from pathlib import Path

SIZE = 512  # of the user block
BLOCK = 4 * 2**20


def digests(path: Path, share: int = 0, shares: int = 1) -> dict[int, bytes]:
    """Return the SHA-256 of every `shares`-th block after the user block, by block number."""
    found = {}
    with path.open("rb") as file:
        for block in range(share, -(-(path.stat().st_size - SIZE) // BLOCK), shares):
            file.seek(SIZE + block * BLOCK)
            found[block] = hashlib.sha256(file.read(BLOCK)).digest()
    return found


def _seal(blocks: dict[int, bytes]) -> bytes:
    total = hashlib.sha256(b"".join(blocks[block] for block in sorted(blocks)))
    return f"pvn sha256 {total.hexdigest()}\n".encode().ljust(SIZE, b"\0")


def apply(path: Path, blocks: dict[int, bytes]) -> None:
    with path.open("r+b") as file:
        file.write(_seal(blocks))


def matches(path: Path, blocks: dict[int, bytes]) -> bool:
    with path.open("rb") as file:
        return file.read(SIZE) == _seal(blocks)
