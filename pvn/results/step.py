"""What a callback sees."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Step:
    """The state after a step. The arrays are copies, and cover this rank's cells; `series` covers the whole box."""

    t: float
    step: int
    series: dict[str, float]
    x: np.ndarray
    R: np.ndarray
    rho: np.ndarray
    rho_u: np.ndarray
    rho_e: np.ndarray
