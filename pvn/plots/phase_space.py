"""Pictures of W(x, p) and R(x, y): x across, on a diverging scale centred on zero."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pvn.plots.runs import Run, p_range, x_range, y_range
from pvn.plots.style import DIVERGING, panels
from pvn.results.snapshot import Snapshot

PIXELS = 480


def draw_field(axes: Any, values: np.ndarray, x: np.ndarray, up: np.ndarray, limit: float) -> Any:
    half_x, half_up = (x[1] - x[0]) / 2, (up[1] - up[0]) / 2
    extent = (x[0] - half_x, x[-1] + half_x, up[0] - half_up, up[-1] + half_up)
    limit = limit or 1.0
    return axes.imshow(values.T, origin="lower", extent=extent, aspect="auto", cmap=DIVERGING, vmin=-limit, vmax=limit)


def draw_level_sets(axes: Any, run: Run, snapshot: Snapshot, x: np.ndarray, p: np.ndarray) -> None:
    energy = run.hamiltonian(snapshot, x, p)
    if energy is not None:
        # Levels that cut the picture into bands of like width, however steep the potential.
        levels = np.unique(np.quantile(energy, np.linspace(0.12, 0.95, 7) ** 1.6))
        axes.contour(x, p, energy.T, levels, colors="0.25", linewidths=0.5, linestyles="solid", alpha=0.6)


def wigner_figure(runs: Sequence[Run], columns: int = 3) -> Figure:
    p = np.linspace(*p_range(_all(runs)), PIXELS)
    return _sheet(runs, columns, p, "$p$", "$W(x, p)$", lambda snapshot, x: snapshot.wigner(p, x), is_wigner=True)


def weyl_figure(runs: Sequence[Run], part: str, columns: int = 3) -> Figure:
    """`part` is "real" or "imag"."""
    y, label = np.linspace(*y_range(_all(runs)), PIXELS), f"{part[:2].title()} $R(x, y)$"
    return _sheet(
        runs, columns, y, "$y$", label, lambda snapshot, x: getattr(snapshot.weyl(y, x), part), is_wigner=False
    )


def _all(runs: Sequence[Run]) -> list[Snapshot]:
    return [snapshot for run in runs for snapshot in run.snapshots]


def _sheet(
    runs: Sequence[Run],
    columns: int,
    up: np.ndarray,
    up_label: str,
    label: str,
    field: Callable[[Snapshot, np.ndarray], np.ndarray],
    is_wigner: bool,
) -> Figure:
    """One run's snapshots fill a grid. Of several runs, each has a row.

    W keeps its height as it moves, so its panels share a colour scale. R fades as it spreads, so each has its own.
    """
    most = max(len(run.snapshots) for run in runs)
    columns = most if len(runs) > 1 or most <= columns else 2 if most == 4 else columns
    rows = len(runs) if len(runs) > 1 else math.ceil(most / columns)
    figure, grid = panels(rows, columns, width=3.1 if is_wigner else 3.6, sharex=True, sharey=True)
    x = np.linspace(*x_range(_all(runs)), PIXELS)
    drawn = [
        (row * columns + i, run, snapshot, field(snapshot, x))
        for row, run in enumerate(runs)
        for i, snapshot in enumerate(run.snapshots)
    ]
    limit = max(np.abs(values).max() for *_, values in drawn)
    for index, run, snapshot, values in drawn:
        axes = grid.flat[index]
        image = draw_field(axes, values, x, up, limit if is_wigner else max(np.abs(values).max(), 1e-6 * limit))
        if is_wigner:
            draw_level_sets(axes, run, snapshot, x, up)
        else:
            figure.colorbar(image, ax=axes, pad=0.02, label=label * (index % columns == columns - 1))
        axes.set_title((f"{run.label}, " if len(runs) > 1 else "") + f"$t$ = {snapshot.t:.4g}", fontsize="medium")
    used = {index for index, *_ in drawn}
    for index, axes in enumerate(grid.flat):
        axes.set_visible(index in used)
        if index + columns not in used:
            axes.set_xlabel("$x$")
            axes.tick_params(labelbottom=True)
        if index % columns == 0:
            axes.set_ylabel(up_label)
    if is_wigner:
        lines = ", with level sets of $H$" * bool(grid[0, 0].collections)
        figure.colorbar(image, ax=grid, label=label + lines, aspect=15 * rows, pad=0.02)
    return figure
