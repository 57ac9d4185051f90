import numpy as np
import pytest

from tests.support.cases import WELL
from tests.support.exact import distance


@pytest.mark.mpi
@pytest.mark.timeout(120)
def test_a_precise_shift_leaves_only_rounding(run):
    """A free packet has the variance σx² + (σp t/m)²."""
    free = {"potential": 0, "grid": {"x": [-10, 10], "cells": 200, "modes": 100, "scale": 1.5}, "time.end": 1}
    variance, errors = 0.6**2 + (0.8 / 1.3) ** 2, []
    for is_precise in (False, True):
        snapshot = run(WELL, free | {"grid.precise_shift": is_precise}).snapshot()
        exact = np.exp(-((snapshot.x - 0.7 + 0.4 / 1.3) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        errors.append(distance(snapshot.rho, exact))
    assert errors[1] < 1e-12 and 30 * errors[1] < errors[0] < 1e-8
