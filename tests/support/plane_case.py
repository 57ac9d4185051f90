"""A small case of two dimensions, in which nothing is symmetric or 1, so that a wrong axis or factor shows."""

from pvn.case import load_case
from pvn.grid import Grid
from tests.support.cases import changed

PLANE = {
    "hbar": 0.6,
    "mass": [1.3, 0.7],
    "potential": "x1**2/2 + 0.4*x2**2 + 0.05*x1**2*x2",
    "initial": {"gaussian": {"x0": [0.5, -0.3], "p0": [-0.2, 0.3], "sigma_x": [0.6, 0.7], "sigma_p": [0.7, 0.55]}},
    "grid": {"x": [[-4, 4.2], [-4.6, 4.4]], "cells": [24, 22], "modes": [18, 16], "scale": [1.35, 1.75]},
    "time": {"end": 1.5, "step": 0.25},
}


def plane(changes=None):
    """Return the case with dotted keys changed, and its grid."""
    case = load_case(changed(PLANE, changes))
    return case, Grid.of(case)
