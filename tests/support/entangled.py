"""An entangled Gaussian that is known in closed form, and results folders that hold it.

ψ = exp(−½ (x − x0)·A (x − x0) + i p0·x/ħ). Its W is normal, with the covariances A⁻¹/2 in x and ħ²A/2 in p.
"""

from dataclasses import replace

import numpy as np

from pvn.case import dump_case, load_case
from pvn.grid import Grid
from pvn.parallel import storage
from pvn.results import folder
from pvn.results.state_file import Header
from tests.support.cases import changed
from tests.support.two_axes import MASSES, subdomain_of, two_axes

HBAR, A = 0.8, np.array([[1.5, -0.6], [-0.6, 1.0]])
X0, P0 = np.array([0.4, -0.7]), np.array([0.5, -0.9])
X_COVARIANCE, P_COVARIANCE = np.linalg.inv(A) / 2, HBAR**2 * A / 2
REDUCED_PURITY = np.sqrt(np.linalg.det(A) / (A[0, 0] * A[1, 1]))
CASE = {
    "hbar": HBAR,
    "mass": list(MASSES),
    "constants": {"c": 0.25},
    "potential": "x1**2/2 + x2**2 + c*x1*x2",
    "initial": {"gaussian": {"sigma_x": 1}},
    "grid": {"x": [[-4.5, 5], [-7, 6]], "cells": 32, "modes": 16},
    "time": {"end": 1, "step": 0.1},
}


def grid_of(cells=(33, 37), modes=(22, 25)):
    """The second axis is centred on a momentum."""
    first, second = two_axes(cells, modes).axes
    return Grid(
        (
            replace(first, basis=replace(first.basis, scale=1.4)),
            replace(second, basis=replace(second.basis, scale=1.7), p0=-0.7),
        )
    )


def normal(first, second, mean, covariance):
    offsets = np.stack(np.meshgrid(first - mean[0], second - mean[1], indexing="ij"), axis=-1)
    exponent = np.einsum("ija,ab,ijb->ij", offsets, np.linalg.inv(covariance), offsets)
    return np.exp(-exponent / 2) / (2 * np.pi * np.sqrt(np.linalg.det(covariance)))


def centre(t):
    return X0 + t * P0 / MASSES


def density(x1, x2, t=0.0):
    return normal(x1, x2, centre(t), X_COVARIANCE)


def reduced_wigner(a, x, p, t=0.0):
    return normal(x, p, (centre(t)[a], P0[a]), np.diag([X_COVARIANCE[a, a], P_COVARIANCE[a, a]]))


def write(directory, comm, snapshots=(0.0,), frames=(), grid=None, changes=None):
    """Write the packet, moved rigidly to each time, as a run of CASE would be written. Collective."""
    grid, text = grid or grid_of(), dump_case(load_case(changed(CASE, changes)))
    first, second = grid.axes
    in_p = normal(first.p0 + first.basis.p, second.p0 + second.basis.p, P0, P_COVARIANCE)
    in_modes = first.basis.from_wigner(second.basis.from_wigner(in_p).T).T
    directory.mkdir(exist_ok=True)
    with subdomain_of(grid, comm) as subdomain:
        for t in sorted({*snapshots, *frames}):
            np.multiply.outer(density(*subdomain.x, t), in_modes, out=subdomain.state)
            header = Header(t, 0, HBAR, grid)
            if t in frames:
                storage.write_frame(folder.frame_path(directory, frames.index(t)), subdomain, header, text)
            if t in snapshots:
                storage.write_state(folder.snapshot_path(directory, snapshots.index(t)), subdomain, header, text, "{}")
    return directory
