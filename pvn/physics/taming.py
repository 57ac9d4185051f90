"""What a potential is taken to be outside the box, where the state is nil but x ± ħy/2 still reaches."""

from collections.abc import Sequence

import numpy as np

from pvn.grid import Axis

# Times the largest energy that the grid can hold. Empirical: high enough to be a wall to any state, and low enough
# that δV does not drown the rest of a matrix in its rounding.
_CEILING = 100


class Taming:
    """V levels off far above the grid's energies.

    With the height h = (V − middle)/ceiling, wherever |h| > 1,

        V ← middle + ceiling · sign(h) · (1 + tanh(|h| − 1)),

    which joins V with two continuous derivatives, and stays within two ceilings of the middle.
    """

    def __init__(self, at_centres: np.ndarray, axes: Sequence[Axis]) -> None:
        lowest, highest = at_centres.min(), at_centres.max()
        self.middle = (highest + lowest) / 2
        self.span = highest - lowest
        largest_kinetic = sum((abs(axis.p0) + axis.basis.reach_p) ** 2 / (2 * axis.mass) for axis in axes)
        self.ceiling = _CEILING * (self.span + largest_kinetic)

    def is_needed(self, values: np.ndarray) -> bool:
        """Whether any value reaches the ceiling or is NaN."""
        lowest, highest = values.min(initial=self.middle), values.max(initial=self.middle)
        return not (self.middle - lowest < self.ceiling and highest - self.middle < self.ceiling)

    def levelled(self, values: np.ndarray) -> np.ndarray:
        """Level the values off, in place, and return them."""
        beyond = np.abs(values - self.middle) > self.ceiling
        h = (values[beyond] - self.middle) / self.ceiling
        values[beyond] = self.middle + self.ceiling * np.sign(h) * (1 + np.tanh(np.abs(h) - 1))
        return values
