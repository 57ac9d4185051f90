"""Pictures of the density in the plane, ρ(x1, x2), with level sets of the potential."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pvn.grid import Grid
from pvn.plots.labels import labelled, units_of
from pvn.plots.layout import add_bar, arrange
from pvn.plots.phase_space import PIXELS, all_snapshots, draw_field, sheet
from pvn.plots.ranges import x_range
from pvn.plots.runs import Run
from pvn.plots.scales import LINEAR, Scale
from pvn.plots.style import SEQUENTIAL
from pvn.results.snapshot import state_of

DENSITY_LABEL = r"$\rho(x_1, x_2)$"
WAVE_LABEL = r"$\rho$ less its mean"
# These are chosen for the look of the figures.
_LEVELS = 7
_LEVEL_QUANTILES = (0.02, 0.9)  # of the picture, between which the levels lie, so that steep corners do not take all
_FLAT = 0.01  # of that range. If the median is so near one of its ends, V is a barrier or a well in a plain
_MOST_ELONGATED = 2.5  # a picture with a greater ratio of sides is not drawn to scale
_FAINTEST_WAVE, _STRONGEST_WAVE = 1e-9, 0.5  # of the peak, from trough to crest; a fainter one may be rounding
_PANEL_HEIGHT, _BAR_ROOM = 2.8, 0.6  # inches


def density_at(grid: Grid, rho: np.ndarray, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
    """Return the density at all pairs of these points. A high-order method's few cells hold a smooth picture."""
    first, second = grid.axes
    along_first = first.interpolate(rho.__getitem__, x1)
    return second.interpolate(along_first.T.__getitem__, x2).T


def all_waves(densities: Iterable[np.ndarray]) -> bool:
    """Whether these are small waves on a uniform background, which colours from zero would hide."""
    return bool(_FAINTEST_WAVE < max(np.ptp(rho) / (np.abs(rho).max() or 1) for rho in densities) < _STRONGEST_WAVE)


def draw_wave(axes: Any, values: np.ndarray, x1: np.ndarray, x2: np.ndarray) -> Any:
    """Draw a signed field, in the colours of W."""
    return draw_field(axes, values, x1, x2, LINEAR.norm(np.abs(values).max()))


def draw_density(axes: Any, values: np.ndarray, x1: np.ndarray, x2: np.ndarray, norm: Normalize) -> Any:
    """A logarithm has no colour for the ripples below zero, so they get that of the lowest values."""
    colours = matplotlib.colormaps[SEQUENTIAL]
    return draw_field(axes, values, x1, x2, norm, colours.with_extremes(bad=colours(0.0)))


def draw_potential(axes: Any, run: Run, t: float, x1: np.ndarray, x2: np.ndarray, on_white: bool) -> None:
    """Draw equally spaced level sets of V, if the saved case can tell it."""
    potential = run.potential_in_plane(t, x1, x2)
    if potential is None or not (finite := potential[np.isfinite(potential)]).size or not np.ptp(finite):
        return
    (low, high), median = np.quantile(finite, _LEVEL_QUANTILES), np.median(finite)
    if min(median - low, high - median) <= _FLAT * (high - low):
        low, high = finite.min(), finite.max()
    levels = np.unique(np.linspace(low, high, _LEVELS + 2)[1:-1])
    colour = "black" if on_white else "white"
    axes.contour(x1, x2, potential.T, levels, colors=colour, linewidths=0.5, linestyles="solid", alpha=0.45)


def draw_absorber(axes: Any, run: Run, x1: np.ndarray, x2: np.ndarray) -> None:
    """Outline where the absorber has half of its largest rate in the picture, which shows a screen and its slits."""
    rate = run.absorber_in_plane(x1, x2)
    if rate is not None and rate.min() < rate.max() / 2:
        axes.contour(x1, x2, rate.T, [rate.max() / 2], colors="grey", linewidths=0.8, linestyles="dashed")


def true_shape(x1: np.ndarray, x2: np.ndarray) -> float | None:
    """Return the width of a picture over its height, unless it is too elongated to be drawn to scale."""
    ratio = float(np.ptp(x1) / np.ptp(x2))
    return ratio if 1 / _MOST_ELONGATED <= ratio <= _MOST_ELONGATED else None


def density_figure(runs: Sequence[Run], columns: int = 3, scale: Scale = LINEAR) -> Figure:
    """The density fades as it spreads, so each panel has its own colours."""
    ranges = (x_range((snapshot.reduced(a) for snapshot in all_snapshots(runs)), scale.framing) for a in (1, 2))
    x1, x2 = (np.linspace(*ends, PIXELS) for ends in ranges)
    shape, unit = true_shape(x1, x2), units_of(runs).of("x")
    labels = labelled("$x_1$", unit), labelled("$x_2$", unit)
    width = _PANEL_HEIGHT * (shape or 1) + _BAR_ROOM
    figure, grid, panels = sheet(runs, columns, labels, width, _PANEL_HEIGHT)
    bars, are_waves = {}, all_waves(snapshot.rho for snapshot in all_snapshots(runs))
    for axes, run, snapshot in panels:
        values = density_at(state_of(snapshot).grid, snapshot.rho, x1, x2)
        if are_waves:
            image = draw_wave(axes, values - snapshot.rho.mean(), x1, x2)
        else:
            image = draw_density(axes, values, x1, x2, scale.density_norm(values.max()))
        draw_potential(axes, run, snapshot.t, x1, x2, on_white=are_waves)
        label = labelled(WAVE_LABEL if are_waves else DENSITY_LABEL, units_of(runs).of("rho"))
        label += ",\nwith level sets of $V$" if axes.collections else ""
        draw_absorber(axes, run, x1, x2)
        bars[axes] = add_bar(figure, [axes])
        bar = figure.colorbar(image, cax=bars[axes], label=label if axes in grid[:, -1] else "")
        bar.minorticks_off()
        if are_waves:
            bars[axes].ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
    arrange(figure, grid, own_bars=bars)
    if shape:  # now that the labels are measured, the figure is made as wide as brings the panels to scale
        panel = grid[0, 0].bbox
        figure.set_figwidth(figure.get_figwidth() + grid.shape[1] * (shape * panel.height - panel.width) / figure.dpi)
        arrange(figure, grid, own_bars=bars)
    return figure
