"""Populations, correlations and spectra in frequency. Several runs are overlaid."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pvn.case.correlation import CORRELATION
from pvn.case.dimension import TIME
from pvn.plots.labels import labelled, units_of
from pvn.plots.runs import Run
from pvn.plots.style import COLOURS, DASHES, LINE_WIDTH, line_style, panels, plain, time_colour
from pvn.results import folder
from pvn.results.series import read_series
from pvn.results.spectrum import saved_spectra

Table = tuple[Run, dict[str, np.ndarray]]

# These are chosen for the look of the figures.
_WIDTH, _HEIGHT = 6.5, 3.4
_MOST_LABELS = 12  # of levels, in a legend
_POWER_RANGE = 1e-12  # of the peak, down to which a power spectrum is drawn
_VISIBLE = 2e-3  # of the peak: the spectrum of a correlation is drawn where it is above this
_MARGIN = 0.15  # of that range, on each side


def spectral_drawings(runs: Sequence[Run]) -> Iterator[tuple[str, Callable[[], Figure]]]:
    """Yield the name of each figure that the runs allow, with the function that draws it."""
    if tables := [(run, found) for run in runs if (found := populations_of(run.result.series))]:
        yield "populations", partial(populations_figure, tables)
    if tables := [(run, found) for run in runs if (found := run.result.correlation)]:
        yield "correlation", partial(correlation_figure, tables)
    paths = [(run, saved_spectra(run.result.directory)) for run in runs]
    for column, path in {column: path for _, own in paths for column, path in own.items()}.items():
        tables = [(run, read_series(own[column])) for run, own in paths if column in own]
        yield path.stem, partial(power_figure, tables, column)


def populations_of(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return t and the populations in order, or nothing if the series has none."""
    found: dict[str, np.ndarray] = {}
    while (name := f"population_{len(found)}") in series:
        found[name] = series[name]
    return {"t": series["t"], **found} if found else {}


def populations_figure(tables: Sequence[Table]) -> Figure:
    """A colour for each level, and a kind of dash for each run."""
    figure, ((axes,),) = panels(1, 1, _WIDTH, _HEIGHT)
    count = max(len(table) for _, table in tables) - 1
    for index, (run, table) in enumerate(tables):
        t, *populations = table.values()
        dashes = DASHES[index % len(DASHES)]
        for n, values in enumerate(populations):
            colour = COLOURS[n] if count <= len(COLOURS) else time_colour(n, count)
            is_named = index == 0 and n % -(-count // _MOST_LABELS) == 0
            axes.plot(t, values, dashes, color=colour, lw=LINE_WIDTH, label=f"$n$ = {n}" if is_named else None)
        if len(tables) > 1:
            axes.plot([], [], dashes, color="black", lw=LINE_WIDTH, label=run.label)
    units = units_of([run for run, _ in tables])
    axes.set(xlabel=labelled("$t$", units.of("t")), ylabel=r"population $\langle n|\rho|n \rangle$")
    axes.margins(x=0)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def correlation_figure(tables: Sequence[Table]) -> Figure:
    """Re C, Im C, and below them the spectrum where it is not negligible."""
    figure, ((real,), (imaginary,), (lines,)) = panels(3, 1, _WIDTH, _HEIGHT * 2 / 3)
    units, seen = units_of([run for run, _ in tables]), []
    unit = units.of_column(CORRELATION)
    for index, (run, table) in enumerate(tables):
        real.plot(table["t"], table["re"], label=run.label, **line_style(index))
        imaginary.plot(table["t"], table["im"], **line_style(index))
        if spectrum := read_series(run.result.directory / folder.SPECTRUM_FILE):
            omega, values = spectrum["omega"], spectrum["spectrum"]
            lines.plot(omega, values, **line_style(index))
            seen += list(omega[np.abs(values) >= _VISIBLE * np.abs(values).max()][[0, -1]])
    for axes, name in ((real, "Re"), (imaginary, "Im")):
        axes.set(xlabel=labelled("$t$", units.of("t")), ylabel=labelled(f"{name} $C(t)$", unit))
        axes.margins(x=0)
    if seen and max(seen) > min(seen):
        lines.set_xlim(np.array([min(seen), max(seen)]) + _MARGIN * np.ptp(seen) * np.array([-1, 1]))
    dimension = units.observables.get(CORRELATION)
    lines.set_ylabel(
        labelled(r"$S(\omega)$", units.system.text(dimension * TIME) if units.system and dimension else "")
    )
    _frequency_axes(lines, tables)
    if len(tables) > 1:
        real.legend(frameon=False)
    return figure


def power_figure(tables: Sequence[Table], column: str) -> Figure:
    """On a logarithmic scale, which shows weak harmonics."""
    figure, ((axes,),) = panels(1, 1, _WIDTH, _HEIGHT)
    for index, (run, table) in enumerate(tables):
        axes.plot(table["omega"], table["power"], label=run.label, **line_style(index))
    if (peak := max(table["power"].max() for _, table in tables)) > 0:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(axes.get_ylim()[0], _POWER_RANGE * peak), 3 * peak)
    axes.set_ylabel(rf"power $P(\omega)$ of {plain(column)}")
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    _frequency_axes(axes, tables)
    if len(tables) > 1:
        axes.legend(frameon=False)
    return figure


def _frequency_axes(axes: Any, tables: Sequence[Table]) -> None:
    """ω below, and ħω above if the runs share their ħ and it tells something more."""
    units, (hbar, *others) = units_of([run for run, _ in tables]), {run.units.hbar for run, _ in tables}
    axes.set_xlabel(labelled(r"$\omega$", units.of("rate")))
    if not others and hbar > 0 and hbar != 1:
        above = axes.secondary_xaxis("top", functions=(lambda omega: hbar * omega, lambda energy: energy / hbar))
        above.set_xlabel(labelled(r"$\hbar\omega$", units.of("energy")))
