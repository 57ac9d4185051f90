"""Finding the file to continue from, and checking that the case is still the same."""

import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pvn.case import Case
from pvn.case.expression import Expression, Function
from pvn.case.load import as_data
from pvn.case.pair import names_on_axes
from pvn.case.schedule import same_time
from pvn.case.table import Table
from pvn.case.text import quote
from pvn.case.unit_names import DIMENSIONS
from pvn.diagnostics.warning_log import WarningLog
from pvn.errors import CaseError
from pvn.parallel.communicator import Communicator
from pvn.parallel.storage import UNREAD, is_whole
from pvn.results import files, folder, state_file
from pvn.runtime.resume import Resume
from pvn.simulation import SavedState

_MAY_CHANGE = ("output", "solver", "time.end", "time.breaks", "accuracy", "budget", "ignore_warnings")
_ADDED_KEYS = {"grid.p0": 0.0}  # with the values that they had before they existed
_SAMPLES = np.linspace(0.013, 0.987, 11)  # of the box and of 100 steps, off round numbers: a Python function's identity
_STRIDES = (1, 4)  # through those, on each axis


@dataclass(frozen=True)
class Restart:
    """`saved` is in the newest whole file, `path`, if there is one. `resume` is what the run had stored in it."""

    path: Path | None = None
    saved: SavedState | None = None
    resume: Resume = field(default_factory=Resume)
    damaged: tuple[Path, ...] = ()


def find_restart(directory: Path, case: Case, comm: Communicator) -> Restart:
    """Collective. It writes nothing, and raises if it cannot read what it needs."""
    newest, damaged = Restart(), []
    for paths in comm.on_root(lambda: _candidates(directory)):
        for path in reversed(paths):
            if is_whole(path, comm):
                found = comm.on_root(partial(_describe, path))
                if not (newest.saved and found.saved and found.saved.step <= newest.saved.step):
                    newest = found
                break
            damaged.append(path)
    if newest.path and newest.saved:
        with comm.shared_errors():
            refuse_changes(identity(case), newest.resume.identity, newest.path)
            _check_end(case, newest.saved.t)
        comm.on_root(lambda: _check_readable(directory / folder.SERIES))
    return replace(newest, damaged=tuple(damaged))


def warn_of_restart(restart: Restart, case: Case, lacks_rows: bool, log: WarningLog) -> None:
    """Warn of what a restart cannot put back. Collective."""
    directory = case.output.directory
    assert directory is not None
    for path in restart.damaged:
        log.remark("damaged", f"{directory / path.name} is truncated or altered, and is passed over")
    if lacks_rows:
        log.warn("rows", f"{directory / folder.SERIES} lacks rows from before the restart; they cannot be restored")
    if saved := restart.saved:
        written = restart.resume.written
        kinds = {
            "snapshots": (case.snapshot_times, written.snapshots, written.snapshot_t),
            "frames": (case.frame_times, written.frames, written.frame_t),
        }
        for kind, (times, count, latest) in kinds.items():
            asked = sum(t < saved.t and not same_time(t, saved.t) for t in times)
            present = count - same_time(latest, saved.t)
            if asked > present:
                log.remark(
                    "unused",
                    f"output.{kind} has {asked} times before t = {saved.t:g}, where the run goes on, and only "
                    f"{present} were saved; the others have no effect without a new run",
                )


def _candidates(directory: Path) -> list[list[Path]]:
    with files.reading(directory):
        names = os.listdir(directory)
    return [folder.of_kind(directory, names, kind) for kind in ("snapshot", "checkpoint")]


def _check_readable(path: Path) -> None:
    with files.reading(path, UNREAD):
        if files.status(path):
            files.crc_from(path)


def _describe(path: Path) -> Restart:
    with state_file.reading(path, UNREAD) as file:
        header, resume = state_file.Header.read(file), Resume.from_json(state_file.text(file, "resume"))
    return Restart(path, SavedState(path, header.t, header.step, resume.health), resume)


def identity(case: Case, boxes: Sequence[tuple[float, float]] = (), step: float = 0.0) -> dict[str, Any]:
    """Return what a restart may not change, by dotted key. Files and Python functions count by their values.

    The functions are sampled in a box on each axis, and over 100 steps. By default those are the case's.
    """
    boxes = boxes or [case.along(a).grid.x for a in range(case.dimension)]
    found: dict[str, Any] = {}

    def visit(key: str, value: Any) -> None:
        if isinstance(value, dict | list):
            for name, item in value.items() if isinstance(value, dict) else enumerate(value):
                if (child := f"{key}.{name}".lstrip(".")) not in _MAY_CHANGE:
                    visit(child, item)
        elif isinstance(value, Table):
            found[key] = (
                "a table with checksum " + hashlib.sha256(value.x.tobytes() + value.values.tobytes()).hexdigest()[:12]
            )
        elif isinstance(value, Expression):
            found[key] = value.text.replace(" ", "").replace("^", "**")
        elif isinstance(value, Function):
            own_boxes = next(([box] for a, box in enumerate(boxes) if f".product.{a}." in key), boxes)
            values = value(**_sample_points(own_boxes), t=_SAMPLES * 100 * (step or case.time.step)) + 0j * _SAMPLES
            found[key] = np.nan_to_num(values).view(float).tolist()
        else:
            found[key] = value.name if isinstance(value, Path) else _as_lists(value)

    visit("", as_data(case))
    return found


def _sample_points(boxes: Sequence[tuple[float, float]]) -> dict[str, np.ndarray]:
    """Return values of x, p and y by name. Each axis takes them in another order, so that they fill the plane."""
    points = {}
    for a, (left, right) in enumerate(boxes):
        u = _SAMPLES[np.arange(len(_SAMPLES)) * _STRIDES[a] % len(_SAMPLES)]
        for variable, values in {"x": left + u * (right - left), "p": u, "y": u}.items():
            points[names_on_axes((variable,), len(boxes))[a]] = values
    return points


def _as_lists(value: Any) -> Any:
    """Return the value as JSON gives it back."""
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


def _is_same(old: Any, new: Any, is_item: bool = False) -> bool:
    """The numbers in a list may differ by rounding."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(partial(_is_same, is_item=True), old, new))
    return math.isclose(old, new) if is_item and isinstance(old, float) and isinstance(new, float) else old == new


def refuse_changes(now: dict[str, Any], before: dict[str, Any], path: Path) -> None:
    """Raise unless a case's identity is the one that `path` remembers."""
    before, now = _ADDED_KEYS | before, _ADDED_KEYS | now
    for key in {"grid.x": None, **now, **before}:  # the box first, since Python functions are sampled in it
        old, new = before.get(key), now.get(key)
        name = key.removeprefix("constants.")
        hides_another = name == "e" or (name in DIMENSIONS and any(key.startswith("units") for key in now))
        if name != key and None in (old, new) and not hides_another:
            continue  # an unused name, or one for a new observable
        if not _is_same(old, new):
            old, new = (value if isinstance(value, list) and len(value) == 2 else quote(value) for value in (old, new))
            raise CaseError(
                key,
                f"a restart cannot change it: expected {old} as in {files.shown(path)}, found {new}. "
                "To go on with other settings, start a new run from `initial: {snapshot: ...}`",
            )


def _check_end(case: Case, reached: float) -> None:
    if case.time.end < reached and not same_time(case.time.end, reached):
        raise CaseError(
            "time.end", f"expected at least {reached:g}, which the run has reached, found {case.time.end:g}"
        )
