"""Values for the paper's cases on the whole line, from exact diagonalisation of H; good to about 1e-9."""

import numpy as np

import pvn

Values = dict[float, dict[str, float]]


def _kinetic(*values: float) -> Values:
    return {t: {"kinetic": value} for t, value in zip((10, 50, 70), values, strict=True)}


def _means(rows: dict[float, tuple[float, float, float]]) -> Values:
    return {t: dict(zip(("x_mean", "p_mean", "kinetic"), row, strict=True)) for t, row in rows.items()}


REFERENCES: dict[tuple[str, float], Values] = {
    ("revival", 0.5): _kinetic(0.413690758, 0.416036392, 0.445751366),
    ("revival", 0.2): _kinetic(0.406721779, 0.403604542, 0.382483684),
    ("revival", 0.1): _kinetic(0.406379778, 0.404221761, 0.404221341),
    ("revival", 0.01): _kinetic(0.406285421, 0.404248162, 0.404260887),
    ("morse", 0.5): _means(
        {
            4: (-1.394836922, 1.211182712, 2.699384489),
            12: (0.316252572, 2.282769707, 3.580706562),
            20: (2.074184412, 1.799626922, 2.487442887),
        }
    ),
    ("tunnelling", 0.1): _means({1.6: (1.28114144, 3.8699755, 8.07974098), 3.2: (7.59052626, 3.98019426, 8.46778045)}),
    ("tunnelling", 1): _means({3.2: (7.5894041, 3.9792374, 8.46751195)}),
    ("tunnelling-high", 0.1): _means(
        {1.6: (-0.29707658, 0.87319437, 2.97149978), 3.2: (-0.87044985, -0.73165549, 8.44726124)}
    ),
    ("tunnelling-high", 1): _means({3.2: (-0.77397149, -0.6788105, 8.44551243)}),
}


def distances(result: pvn.Result, values: Values) -> dict[float, float]:
    """Return, for each time, the largest absolute distance of the series from the values."""
    series = result.series
    return {
        t: max(abs(float(np.interp(t, series["t"], series[name])) - value) for name, value in row.items())
        for t, row in values.items()
    }
