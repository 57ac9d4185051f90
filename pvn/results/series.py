"""series.csv: a header, then a row of numbers for each recorded time."""

import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pvn.errors import InputError
from pvn.results.files import partial_name, publish, writing


def read_series(path: Path) -> dict[str, np.ndarray]:
    """Return the columns. A last row that is still being written is left out."""
    if not path.exists():
        return {}
    header, *rows = path.read_text(encoding="utf-8-sig").split("\n")[:-1] or [""]
    names = next(csv.reader([header]))
    try:
        table = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(names)))
        return dict(zip(names, table.T.copy(), strict=True))
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None


class SeriesFile:
    """Appends rows. It starts from the rows already there up to the time `keep_until`, if any.

    A column that those rows lack, or that new rows will lack, is filled with nan.
    """

    def __init__(self, path: Path, columns: Sequence[str], keep_until: float | None = None) -> None:
        self.path, self.last_time = path, -1.0
        partial = partial_name(path)
        with writing(path), partial.open("w", encoding="utf-8", newline="") as new:
            keep = keep_until is not None and path.exists()
            with path.open(encoding="utf-8-sig", errors="replace") if keep else io.StringIO() as old:
                before = next(csv.reader([old.readline()]))
                self.columns = [*before, *(name for name in columns if name not in before)]
                csv.writer(new, lineterminator="\n").writerow(self.columns)
                for row in old:
                    t = _time(row, len(before))
                    if keep_until is not None and self.last_time < t <= keep_until:
                        new.write(row[:-1] + ",nan" * (len(self.columns) - len(before)) + "\n")
                        self.last_time = t
        with writing(path):
            publish(partial, path)
            self.file = path.open("ab", buffering=0)

    def append(self, row: dict[str, float]) -> None:
        line = (",".join(repr(float(row.get(name, np.nan))) for name in self.columns) + "\n").encode()
        with writing(self.path):
            size = self.file.tell()
            try:
                while line:
                    line = line[self.file.write(line) :]
            except OSError:
                self.file.truncate(size)
                raise

    def sync(self) -> None:
        with writing(self.path):
            os.fsync(self.file.fileno())

    def close(self) -> None:
        self.file.close()


def _time(row: str, columns: int) -> float:
    """Return the time of a whole row, and nan for what a crash has left of one."""
    try:
        return float(row.partition(",")[0]) if row.endswith("\n") and row.count(",") == columns - 1 else np.nan
    except ValueError:
        return np.nan
