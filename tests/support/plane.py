"""Initial states of two coordinates, put on a grid with no run."""

import numpy as np

from pvn.case import load_case
from pvn.grid import Grid
from pvn.physics.observable import observable_weights
from pvn.physics.states import initial_state
from pvn.results.stored_state import StoredState
from tests.support.cases import changed

PACKET = {"x0": [1, -0.3], "p0": [-0.2, 0.8], "sigma_x": [0.5, 0.625], "sigma_p": [0.5, 0.4]}  # pure

# The axes have nothing in common, so that a wrong pairing shows.
PLANE = {
    "hbar": 0.5,
    "mass": [1, 2],
    "potential": "(x1**2 + x2**2)/2 + 0.3*x1*x2",
    "initial": {"gaussian": PACKET},
    "grid": {"x": [[-4.5, 5], [-5, 4.2]], "cells": [34, 30], "modes": [24, 27], "scale": [1.7, 1.5], "p0": [-0.1, 0.3]},
    "time": {"end": 0, "step": 0.5},
}


class Placed:
    """The state of PLANE, with some keys changed, and its w on the whole grid."""

    def __init__(self, changes=None):
        self.data = changed(PLANE, changes)
        self.case = load_case(self.data)
        self.grid = Grid.of(self.case)
        self.x = [axis.centres() for axis in self.grid.axes]
        self.state = initial_state(self.case, self.grid, StoredState)
        self.w = np.full(self.grid.cells + self.grid.modes, np.nan)
        self.rho = self.state.fill(self.w, *self.x)

    def function(self, text):
        return load_case(changed(self.data, {"output.observables": {"f": text}})).output.observables["f"]

    def mean(self, text):
        return observable_weights(self.function(text), "f", self.grid, *self.x).by_mode(self.w).sum()

    def energy(self):
        first, second = (axis.mass for axis in self.grid.axes)
        return self.mean(f"p1**2/{2 * first} + p2**2/{2 * second} + {self.data['potential']}")
