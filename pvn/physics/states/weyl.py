"""A density matrix that the user writes out in Weyl's variables."""

import numpy as np

from pvn.case.expression import Function
from pvn.errors import CaseError
from pvn.physics.evaluation import finite_or_zero, full_table
from pvn.physics.states.base import State
from pvn.physics.states.setting import Setting
from pvn.physics.states.spread import Spread
from pvn.physics.states.survey import survey, wave_numbers

# All are empirical.
NEAR_ZERO = 1e-12  # of a typical y: it stands in for y = 0, since sin(y)/y is a fair thing to write
HERMITIAN = 1e-9  # of the largest value: R(x, −y) and R*(x, y) may differ so much by rounding
_TYPICAL_Y = 16  # at which the wave numbers in x are surveyed


class Weyl(State):
    """R(x, y) as it is written, with no normalisation."""

    unit_trace = False

    def __init__(self, function: Function, setting: Setting, key: str) -> None:
        super().__init__(setting, key)
        self.function = function

    def weyl(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        y = np.maximum(y, NEAR_ZERO * self.basis.scale)
        ahead, behind = self._values(x, y), self._values(x, -y)
        if len(y) > 1 and np.abs(ahead - behind.conj()).max() > HERMITIAN * np.abs(ahead).max():
            raise CaseError(self.key, "expected R(x, −y) to be the complex conjugate of R(x, y), found that it is not")
        return ahead

    def survey(self) -> Spread:
        mean, y, p = survey(self._anywhere, self.places, self.basis.reach_y)
        typical = y.quantiles(_TYPICAL_Y)
        k = wave_numbers(lambda x: self._anywhere(x, typical).T, self.axis)
        return Spread(mean * self.axis.length, y=y, p=p, k=k)

    def _values(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.centred(full_table(self.function(x=x[:, None], y=y), x, y), y)

    def _anywhere(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        y = np.where(y == 0, NEAR_ZERO * np.abs(y).max(), y)
        return finite_or_zero(self._values(x, y))
