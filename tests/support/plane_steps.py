"""Steps an integrator directly, from a Gaussian on a grid of unlike axes, with no files or health checks."""

import contextlib
from functools import partial

import numpy as np
from mpi4py import MPI

from pvn.case import load_case
from pvn.grid.grid import RHO, Grid, outer
from pvn.integrators import integrator_for
from pvn.parallel.communicator import Communicator
from pvn.parallel.subdomain import Subdomain
from pvn.physics.potential import Potential
from tests.support.cases import changed
from tests.support.two_axes import normal

HBAR, MASSES = 0.6, (1.3, 0.8)
X0, P0, SIGMA_X = (0.5, -0.3), (-0.3, 0.4), (0.55, 0.65)
SIGMA_P = tuple(HBAR / (2 * sigma) for sigma in SIGMA_X)  # so that the state is pure
CUBIC = {
    "hbar": HBAR,
    "mass": list(MASSES),
    "potential": "x1**2/2 + 0.3*x2**2 + 0.1*x1**2*x2",
    "initial": {"gaussian": {"x0": list(X0), "p0": list(P0), "sigma_x": list(SIGMA_X), "sigma_p": list(SIGMA_P)}},
    "grid": {"x": [[-3.7, 4.2], [-5, 5.2]], "cells": [31, 34], "modes": [26, 23], "scale": [1.75, 2]},
    "time": {"end": 1, "step": 0.25, "method": "splitting"},
}


def cubic(x1, x2):
    return x1**2 / 2 + 0.3 * x2**2 + 0.1 * x1**2 * x2


def gaussian_factor(axis, x, gaussian):
    """Return w on one axis."""
    wigner = normal(axis.p0 + axis.basis.p, gaussian.p0, gaussian.sigma_p)
    return np.outer(normal(x, gaussian.x0, gaussian.sigma_x), axis.basis.from_wigner(wigner[None])[0])


@contextlib.contextmanager
def integrator_of(case, changes=None, comm=MPI.COMM_SELF):
    """The ranks' shares are uneven, since the cost rises along each axis."""
    case = load_case(changed(case, changes))
    method, grid = integrator_for(case), Grid.of(case)
    costs = [np.linspace(1, 3, cells) for cells in grid.cells]
    subdomain = Subdomain(grid, Communicator(comm), costs, partial(method.new_state, case, grid))
    with (
        contextlib.closing(subdomain),
        contextlib.closing(method(case, subdomain, Potential(case, grid))) as integrator,
    ):
        gaussians = [case.along(a).initial.gaussian for a in range(grid.dimension)]
        factors = list(map(gaussian_factor, grid.axes, subdomain.x, gaussians))
        subdomain.state[:] = product(*factors) if grid.dimension == 2 else factors[0]
        yield integrator


def product(first, second):
    return outer([first, second]).transpose(0, 2, 1, 3)


def advanced(case, changes=None, comm=MPI.COMM_SELF):
    """Return the subdomain, with the state at the case's end."""
    with integrator_of(case, changes, comm) as integrator:
        time = integrator.case.time
        integrator.advance(0.0, time.step, round(time.end / time.step))
        return integrator.subdomain


def density(subdomain):
    return subdomain.grid.moments(subdomain.state)[..., RHO]
