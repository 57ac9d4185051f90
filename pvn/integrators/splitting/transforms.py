"""The dense transforms of one axis, between its modes and the Gauss–Hermite nodes in y and in p."""

import numpy as np

from pvn.grid import Axis
from pvn.integrators.splitting.composition import DRIFTS


def folded_transforms(axis: Axis, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the matrices from the modes to the nodes in y, from those back, and between the nodes in y and in p.

    Each has an even half and an odd one. For each parity, let Q take the modes to the nodes in p. The m-th mode of a
    parity has the sign (−1)^m in y, so with S = diag((−1)^m) the three are QS, SQᵀ and QSFQᵀ. F is the filter: a step
    changes between y and p twice for each drift, and each change carries an equal share of it, at no cost.
    """
    nodes = axis.basis.nodes
    signs = (-1.0) ** np.arange(len(nodes.z))
    rates = np.pad(axis.filter_at(axis.basis.levels), (0, axis.modes % 2))  # the odd half is as large as the even
    filtered = np.exp(-rates * dt / (2 * len(DRIFTS)))
    even_to_y, odd_to_y = nodes.even * signs, nodes.odd * signs
    even_between = (even_to_y * filtered[0::2]) @ nodes.even.T
    odd_between = (odd_to_y * filtered[1::2]) @ nodes.odd.T
    return np.array([even_to_y, odd_to_y]), np.array([even_to_y.T, odd_to_y.T]), np.array([even_between, odd_between])
