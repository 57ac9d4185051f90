"""A results folder, read back."""

from __future__ import annotations  # so that the help shows `ArrayLike` by name

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvn.case.saved import SavedUnits
from pvn.errors import InputError
from pvn.results import export, files, folder, state_file
from pvn.results.series import read_series
from pvn.results.snapshot import Snapshot, as_points, state_of

_SAME_TIME = 1e-9  # of the last time
_SUGGESTED_TIMES = 5


class Result:
    """The results of one run, as pvn.run and pvn.load return them.

    It reads the files when asked, so it follows a run that is still going. A file that cannot be read raises
    InputError.

    Args:
        directory: the results folder.

    Example:
        The oscillator's energy stays at x0²/2 + ħω/2.

        >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
        >>> np.allclose(result.series["energy"], 2.5)
        True
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self._directory = Path(directory).resolve()
        with files.reading(self._directory):
            identity = files.status(self._directory)
            if not identity or not (
                files.status(self._directory / folder.SERIES) or folder.listing(self._directory, "snapshot")
            ):
                found = "none there" if self._directory.is_dir() else "a file" if identity else "no such folder"
                raise InputError(f"{directory}: expected a folder of pvn results, found {found}")
        self._identity = identity
        self._series: tuple[object, dict[str, np.ndarray]] = None, {}
        self._file_times: dict[tuple[Path, int], float] = {}

    def __repr__(self) -> str:
        return f"<Result in {self.directory}: {self.summary['status']}, {len(self.times)} snapshots>"

    @property
    def directory(self) -> Path:
        """The results folder. If a later run has moved the results aside, this follows them.

        Returns:
            An absolute path.

        Example:
            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> (result.directory / "series.csv").exists()
            True
        """
        here = self._directory
        with files.reading(here):
            if (found := files.status(here)) and not os.path.samestat(found, self._identity):
                moved = (path for path in here.parent.iterdir() if path.name.startswith(here.name + "."))
                return next((path for path in moved if os.path.samestat(path.lstat(), self._identity)), here)
        return here

    @property
    def series(self) -> dict[str, np.ndarray]:
        """The time series: the columns of series.csv.

        They are `t`, `trace`, `norm`, `x_mean`, `p_mean`, `kinetic`, `potential`, `energy`, `hermite_tail`,
        `edge_mass`, `purity`, and any that the case adds. Means are integrals against W, not divided by the trace.
        Two dimensions have `x1_mean`, `x2_mean`, `p1_mean` and `p2_mean`.

        Returns:
            A dict with an array for each column. Each use returns a new copy.

        Example:
            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> series = result.series
            >>> np.allclose(series["x_mean"], 2 * np.cos(series["t"]), atol=1e-5)
            True
        """
        path = self.directory / folder.SERIES
        with files.reading(path):
            found = files.status(path)
        version = found and (found.st_size, found.st_mtime_ns)
        if version != self._series[0]:
            self._series = version, read_series(path)
        return {name: column.copy() for name, column in self._series[1].items()}

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column of the series.

        Returns:
            A dict with a text, such as "eV fs/nm", for each column. The text is "" if the case has no `units`, for a
            pure number, and for an observable whose dimension is not known.

        Example:
            >>> case = {
            ...     "units": {"length": "nm", "time": "fs", "energy": "eV"},
            ...     "mass": "1 m_e",
            ...     "potential": 0,
            ...     "initial": {"gaussian": {"sigma_x": "5 angstrom"}},
            ...     "time": {"end": "1 fs"},
            ... }
            >>> units = pvn.run(case, "results/electron").units
            >>> units["t"], units["p_mean"], units["trace"]
            ('fs', 'eV fs/nm', '')
        """
        saved = saved_units(self)
        return {name: saved.of_column(name) for name in self.series}

    @property
    def summary(self) -> dict[str, Any]:
        """How the run ended, and how accurate it is: the content of summary.json.

        Returns:
            A dict. Its `status` is "finished", "stopped" or "failed"; it also has the `warnings`, the
            `estimated_error` and the timings. For a run that is going, or was killed, it has only the status
            "unfinished" and an empty list of warnings.

        Example:
            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> result.summary["warnings"], result.summary["estimated_error"]["rho"] < 1e-4
            ([], True)
        """
        path = self.directory / folder.SUMMARY
        with files.reading(path):
            text = files.read_bytes(path) if files.status(path) else None
        return {"status": "unfinished", "warnings": []} if text is None else json.loads(text)

    @property
    def times(self) -> np.ndarray:
        """The times of the snapshots.

        Returns:
            An array, in increasing order.

        Example:
            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> (result.times / np.pi).round(5).tolist()
            [0.0, 0.5, 1.0]
        """
        return np.array([self._time(path) for path in folder.listing(self.directory, "snapshot")])

    def snapshot(self, t: float | None = None) -> Snapshot:
        """Read the state at one time.

        Args:
            t: one of `times`, to within 1e-9 of the last of them. By default, the last.

        Returns:
            A Snapshot.

        Raises:
            InputError: there is no snapshot at that time. The message lists the nearest.

        Example:
            After a quarter of a period, the displacement has turned into momentum.

            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> round(result.snapshot(np.pi / 2).expectation("p"), 5)
            -2.0
        """
        return self._at("snapshot", t)

    def snapshots(self) -> Iterator[Snapshot]:
        """Read the states at all of `times`, one at a time.

        Returns:
            An iterator of Snapshots, in order of time.

        Example:
            ⟨x²⟩ is 4 cos²t + 1/2.

            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> [round(snapshot.expectation("x**2"), 4) for snapshot in result.snapshots()]
            [4.5, 0.5, 4.5]
        """
        return map(Snapshot, folder.listing(self.directory, "snapshot"))

    @property
    def frame_times(self) -> np.ndarray:
        """The times of the frames: the small files that `output.frames` saves for pictures and movies.

        Returns:
            An array, in increasing order.

        Example:
            >>> pvn.load("results/oscillator").frame_times  # from the example of pvn.run, which saves none
            array([], dtype=float64)
        """
        return np.array([self._time(path) for path in folder.listing(self.directory, "frame")])

    def frame(self, t: float | None = None) -> Snapshot:
        """Read the frame at one time.

        Args:
            t: one of `frame_times`, to within 1e-9 of the last of them. By default, the last.

        Returns:
            A Snapshot. In one dimension it has all its functions, to single precision. In two it has the moments,
            `reduced` and `to_xarray`, and what needs the whole state raises InputError.

        Raises:
            InputError: there is no frame at that time. The message lists the nearest.

        Example:
            A free packet moves as ⟨x⟩ = p0 t/m.

            >>> case = {
            ...     "hbar": 1,
            ...     "potential": 0,
            ...     "initial": {"gaussian": {"p0": 1, "sigma_x": 1}},
            ...     "grid": {"x": [-8, 8], "cells": 64, "modes": 32},
            ...     "time": {"end": 1, "step": 0.1, "method": "splitting"},
            ...     "output": {"frames": [0, 0.5, 1]},
            ... }
            >>> round(pvn.run(case, "results/film").frame(0.5).expectation("x"), 4)
            0.5
        """
        return self._at("frame", t)

    def frames(self) -> Iterator[Snapshot]:
        """Read the frames at all of `frame_times`, one at a time.

        Returns:
            An iterator of Snapshots, as `frame` returns them, in order of time.

        Example:
            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> [frame.t for frame in result.frames()] == result.frame_times.tolist()
            True
        """
        return map(Snapshot, folder.listing(self.directory, "frame"))

    def to_xarray(self, p: ArrayLike | None = None) -> Any:
        """Gather the snapshots and the series in one dataset.

        Args:
            p: momenta at which to include the Wigner function. By default it is left out.

        Returns:
            An xarray.Dataset: `rho`, `rho_u` and `rho_e` over (t, x), `W` over (t, x, p), and each column of the
            series over `series_t`. A column whose name is taken gets the prefix "series_". If the case has `units`,
            each variable and coordinate has the attribute `units`. Two dimensions have (x1, x2) for x, and the
            reduced states' `W1` and `W2` for `W`.

        Raises:
            ImportError: xarray is not installed.

        Example:
            >>> result = pvn.load("results/oscillator")  # from the example of pvn.run
            >>> dataset = result.to_xarray(p=np.linspace(-5, 5, 41))
            >>> dataset.W.dims
            ('t', 'x', 'p')
            >>> np.allclose(dataset.W.integrate(["x", "p"]), 1, atol=1e-4)
            True
        """
        states = map(state_of, self.snapshots())
        return export.result_dataset(states, self.series, saved_units(self), None if p is None else as_points(p))

    def _at(self, kind: str, t: float | None) -> Snapshot:
        paths = folder.listing(self.directory, kind)
        if not paths:
            raise InputError(f"{self.directory} has no {kind}s")
        if t is None:
            return Snapshot(paths[-1])
        return Snapshot(paths[index_of_time(np.array([self._time(path) for path in paths]), t, f"a {kind}")])

    def _time(self, path: Path) -> float:
        with files.reading(path):
            version = path, path.stat().st_mtime_ns
        if version not in self._file_times:
            with state_file.reading(path) as file:
                t = float(file.attrs["t"])
            self._file_times[version] = t
        return self._file_times[version]


def index_of_time(times: np.ndarray, t: float, of_what: str) -> int:
    """Return the place of t among some increasing times, or refuse it with the nearest."""
    nearest = np.argsort(np.abs(times - t))[:_SUGGESTED_TIMES]
    if not abs(times[nearest[0]] - t) <= _SAME_TIME * times[-1]:
        choices = ", ".join(f"{time:.12g}" for time in np.sort(times[nearest]))
        raise InputError(f"t: expected the time of {of_what}, found {t:.12g}; the nearest are {choices}")
    return int(nearest[0])


def pictured_files(result: Result) -> dict[float, Path]:
    """Return the snapshots and the frames by their times, in order. Where a time has both, it is the smaller frame."""
    snapshots = {result._time(path): path for path in folder.listing(result.directory, "snapshot")}
    frames = {result._time(path): path for path in folder.listing(result.directory, "frame")}
    return dict(sorted((snapshots | frames).items()))


def saved_units(result: Result) -> SavedUnits:
    """Return a run's units, for the rest of pvn. They are in each snapshot and frame, and otherwise in case.yaml."""
    if paths := folder.listing(result.directory, "snapshot") or folder.listing(result.directory, "frame"):
        with state_file.reading(paths[-1]) as file:
            text = state_file.text(file, "case")
        return SavedUnits.read(text, str(paths[-1]))
    path = result.directory / folder.CASE
    with files.reading(path):
        text = files.read_bytes(path).decode(errors="replace") if files.status(path) else ""
    return SavedUnits.read(text, str(path))
