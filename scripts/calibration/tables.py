"""Tabulated potentials: the formula behind each table, and a curve through its rows that owes nothing to pvn's."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

FORMULAS = {
    "far-last-row.dat": "0.17*(1 - exp(-1.15*(x - 2.3)))**2",
    "title-with-x.dat": "30*exp(-1.2*x)",
    "square-well.dat": "-6*(abs(x) < 0.71)",  # a step is half-way between two rows, as docs/tables.md defines it
}


def through_rows(path: Path) -> Callable[[np.ndarray], np.ndarray]:
    """Return a quintic spline through the first, evenly spaced rows, with straight lines everywhere else."""
    points, values = np.loadtxt(path, unpack=True)
    even = 1 + np.cumprod(np.isclose(np.diff(points), points[1] - points[0])).sum()
    spline, straight = make_interp_spline(points[:even], values[:even], k=5), make_interp_spline(points, values, k=1)
    return lambda x: np.where((points[0] <= x) & (x <= points[even - 1]), spline(x), straight(x))
