"""Figures from saved results. They need no display, MPI or PETSc."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pvn.errors import InputError
from pvn.plots.curves import moments_figure, series_figure, spectrum_figure
from pvn.plots.movie import write_movie
from pvn.plots.phase_space import weyl_figure, wigner_figure
from pvn.plots.runs import open_runs
from pvn.plots.style import save


def plot_results(
    folders: Sequence[str], output: Path, suffix: str, times: Sequence[float] | None, movie: bool
) -> Iterator[Path]:
    """Draw every figure that the results allow, and yield each file as it is written."""
    runs = open_runs(folders, times)
    with_series = [run for run in runs if len(run.result.series.get("t", ()))]
    with_states = [run for run in runs if run.snapshots]
    if not with_series and not with_states:
        raise InputError(f"{folders[0]} has no snapshot and no row of the series yet")
    if with_states:
        yield save(wigner_figure(with_states), output / f"wigner.{suffix}")
        yield save(weyl_figure(with_states, "real"), output / f"weyl-real.{suffix}")
        yield save(weyl_figure(with_states, "imag"), output / f"weyl-imaginary.{suffix}")
        yield save(moments_figure(with_states), output / f"moments.{suffix}")
        yield save(spectrum_figure(with_states), output / f"spectrum.{suffix}")
    if with_series:
        yield save(series_figure(with_series), output / f"series.{suffix}")
    if with_states and movie:
        yield write_movie(with_states, output / "wigner.gif")
