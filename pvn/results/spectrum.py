"""The spectrum of a column of the series or of a correlation, and its file."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np
import scipy

from pvn.case.correlation import CORRELATION
from pvn.case.text import suggest
from pvn.errors import InputError
from pvn.numerics.spectra import WINDOWS, correlation_spectrum, power_spectrum
from pvn.results import files, folder
from pvn.results.result import Result, holds_correlation, saved_units

Columns = dict[str, np.ndarray]

FEWEST_ROWS = 8
_PREFIX = "spectrum-"
_EVEN = 1e-6  # of their spacing: rows that lie so near to even times are taken as they are
_WIDEST_GAP = 2.5  # times the usual one. Steps between snapshots differ by less than a factor of 2
_SPLINE_DEGREE = 7
# These are chosen.
_TOP = 0.9  # of the highest frequency, above which a spectrum should be empty
_ALIASED = 1e-3  # of the largest amplitude: more than this at the top is warned of
_ROUNDING = 1e-9  # of a column's size: a smaller variation is no signal
_LAST_PARTS, _DIED_AWAY = 10, 3e-3  # a correlation needs no window if its last tenth is below this share of its peak


@dataclass(frozen=True)
class Spectrum:
    """`columns` are those of its file. `doubt` is the text of the warning `aliasing`, if that is due."""

    columns: Columns
    window: str
    doubt: str
    file_name: str

    def save(self, directory: Path) -> Path:
        write_columns(directory / self.file_name, self.columns)
        return directory / self.file_name


def spectrum_of(result: Result, column: str, window: str | None) -> Spectrum:
    """Return the power spectrum of a column; or, for "correlation" in the folder of one, its own spectrum."""
    check_window(window)
    hbar = saved_units(result).hbar
    if holds_correlation(result.directory):
        if column != CORRELATION:
            raise InputError(f"column: expected '{CORRELATION}' for the results of `pvn correlate`, found {column!r}")
        if not (found := result.correlation):
            raise InputError(f"the correlation in {files.shown(result.directory)} is not finished; restart it")
        return of_correlation(found["t"], found["re"] + 1j * found["im"], hbar, window)
    series = result.series
    names = [name for name in series if name != "t"]
    if column not in names:
        hint = suggest(str(column), names) or f"; it has {', '.join(names) or 'none yet'}"
        raise InputError(f"column: the series has no column {column!r} to transform{hint}")
    return of_column(column, series["t"], series[column], hbar, window or "hann")


def check_window(window: object) -> None:
    if window is not None and window not in tuple(WINDOWS):
        raise InputError(f"window: expected one of {', '.join(WINDOWS)}, found {window!r}")


def of_column(name: str, t: np.ndarray, values: np.ndarray, hbar: float, window: str) -> Spectrum:
    values, dt, widest = _evenly_spaced(name, t, values)
    omega, power = power_spectrum(values, dt, window)
    doubt = ""
    if np.ptp(values) > _ROUNDING * np.abs(values).max():  # judged under the window that leaks least
        doubt = _aliasing(name, omega, np.sqrt(power_spectrum(values, dt, "blackman")[1]), widest)
    columns = {"omega": omega, "energy": hbar * omega, "power": power}
    return Spectrum(columns, window, doubt, f"{_PREFIX}{quote(name, safe='')}.csv")


def of_correlation(t: np.ndarray, values: np.ndarray, hbar: float, window: str | None) -> Spectrum:
    """By default there is a window only if C has not died away, since one widens the lines."""
    values, dt, widest = _evenly_spaced("the correlation", t, values)
    sizes = np.abs(values)
    window = window or ("none" if sizes[-len(sizes) // _LAST_PARTS :].max() <= _DIED_AWAY * sizes.max() else "hann")
    omega, spectrum = correlation_spectrum(values, dt, window)
    # Unless C(−t) = C(t)*, S falls only slowly. A window that also closes at t = 0 shows what C itself holds.
    power = sum(power_spectrum(part, dt, "blackman")[1] for part in (values.real, values.imag))
    at_peak = sizes.max() * np.sqrt(t[-1] / (2 * np.pi))  # the √P of a line that never decays
    is_felt = np.sqrt(np.max(power)) > _ALIASED * at_peak
    doubt = _aliasing("the correlation", omega[omega >= 0], np.sqrt(power), widest) if is_felt else ""
    columns = {"omega": omega, "energy": hbar * omega, "spectrum": spectrum}
    return Spectrum(columns, window, doubt, folder.SPECTRUM_FILE)


def _evenly_spaced(name: str, t: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return the values at even times, by a spline if need be; their spacing; and the widest gap between the rows."""
    advice = "set output.series_interval, and run again"
    if len(t) < FEWEST_ROWS:
        raise InputError(f"a spectrum needs at least {FEWEST_ROWS} rows, and {name} has {len(t)}; {advice}")
    if not np.isfinite(values).all():
        raise InputError(f"{name} has no value at t = {t[~np.isfinite(values)][0]:g}, so it has no spectrum")
    gaps, (even, dt) = np.diff(t), np.linspace(t[0], t[-1], len(t), retstep=True)
    if np.abs(t - even).max() <= _EVEN * dt:
        return values, float(dt), float(dt)
    usual = float(np.median(gaps))
    if gaps.min() <= 0 or gaps.max() > _WIDEST_GAP * usual:
        problem = f"the rows are too uneven for a spectrum: from {gaps.min():.3g} to {gaps.max():.3g} apart"
        raise InputError(f"{problem}, and mostly {usual:.3g}; {advice}")
    even, dt = np.linspace(t[0], t[-1], max(round((t[-1] - t[0]) / usual) + 1, FEWEST_ROWS), retstep=True)
    return scipy.interpolate.make_interp_spline(t, values, k=_SPLINE_DEGREE)(even), float(dt), float(gaps.max())


def _aliasing(name: str, omega: np.ndarray, amplitudes: np.ndarray, gap: float) -> str:
    highest = min(np.pi / gap, omega[-1])
    share = amplitudes[omega >= _TOP * highest].max() / (amplitudes.max() or 1.0)
    if share <= _ALIASED:
        return ""
    return (
        f"the spectrum of {name} has {share**2:.0e} of its peak power at its highest frequency, ω = {highest:.3g}, "
        f"so higher ones may be folded into it; set output.series_interval: {gap / 2:.2g} or less, and run again"
    )


def write_columns(path: Path, columns: Columns) -> None:
    """Write a header and rows at full precision, as series.csv has."""
    rows = np.column_stack(list(columns.values())).tolist()
    files.write_text(path, "\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows)]) + "\n")


def saved_spectra(directory: Path) -> dict[str, Path]:
    """Return the files that `pvn spectrum` has written of the series, by column."""
    with files.reading(directory):
        names = sorted(name for name in os.listdir(directory) if name.startswith(_PREFIX) and name.endswith(".csv"))
    return {unquote(name.removeprefix(_PREFIX).removesuffix(".csv")): directory / name for name in names}
