"""The density of `landau-2d` is a small wave on a uniform background, which its picture has to show."""

import numpy as np
import pytest

from pvn.plots.density import density_figure
from pvn.plots.runs import open_runs


def test_the_wave_is_drawn_without_its_background(run):
    start = {"grid.cells": 6, "grid.modes": 4, "time": {"end": 0, "step": 1}, "accuracy": None, "output": {}}
    figure = density_figure(open_runs([str(run("landau-2d", start).directory)], None))
    (image,) = figure.axes[0].images
    assert np.abs(image.get_array()).max() == image.norm.vmax == pytest.approx(0.001, rel=0.01)
