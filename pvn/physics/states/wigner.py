"""A Wigner function that the user writes out."""

import numpy as np

from pvn.case.expression import Function
from pvn.errors import CaseError
from pvn.numerics.basis import HermiteBasis
from pvn.physics.evaluation import finite_or_zero, full_table
from pvn.physics.states.base import State, deficit
from pvn.physics.states.setting import Setting
from pvn.physics.states.spread import Spread
from pvn.physics.states.survey import survey, wave_numbers

# All are empirical.
REAL = 1e-12  # of the largest value: an imaginary part up to this size is rounding
_ROUGH_MOMENTA = 512  # over which a rough density is summed
_ROUGH_SHARE = 1e-8  # of ‖R‖², which lies beyond those
_TYPICAL_MOMENTA = 8  # of each sign, at which the wave numbers in x are surveyed


class Wigner(State):
    """W(x, p) as it is written, with no normalisation. By Parseval's theorem, ∫ |R|² dy = 2π ∫ W² dp."""

    unit_trace = False

    def __init__(self, function: Function, setting: Setting, key: str) -> None:
        super().__init__(setting, key)
        self.function = function

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.representation.from_wigner(self._checked(x, self.representation.p))

    def density(self, x: np.ndarray) -> np.ndarray:
        """Return ∫ W dp over three times the range of the basis, to see what the modes cut off."""
        p = self.basis.p
        spacing = p[1] - p[0]
        width = len(p) * spacing
        wider = np.r_[p - width, p, p + width]
        return np.nan_to_num(self._checked(x, wider)).sum(axis=1) * spacing

    def rough_density(self, x: np.ndarray) -> np.ndarray:
        """Return ∫ W dp over the state's own range."""
        u, du = np.linspace(-1, 1, _ROUGH_MOMENTA, retstep=True)
        reach = self.spread.p.reach(_ROUGH_SHARE)
        return self._anywhere(x, reach * u).real.sum(axis=1) * reach * du

    def survey(self) -> Spread:
        mean, p, y = survey(self._anywhere, self.places, self.basis.reach_p)
        sizes = p.quantiles(_TYPICAL_MOMENTA)
        momenta = np.r_[-sizes, sizes]
        k = wave_numbers(lambda x: self._anywhere(x, momenta).T, self.axis)
        return Spread(2 * np.pi * mean * self.axis.length, y=y, p=p, k=k)

    def dropped(self, basis: HermiteBasis) -> float:
        p = basis.p
        values = self._anywhere(self.places, p).real
        kept = np.sum(basis.from_wigner(values) ** 2)
        whole = 2 * np.pi * np.sum(values**2) * (p[1] - p[0])
        return deficit(kept, whole)

    def _values(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        return full_table(self.function(x=x[:, None], p=self.axis.p0 + p), x, p)

    def _checked(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        values = self._values(x, p)
        if np.abs(values.imag).max() > REAL * np.abs(values).max():
            raise CaseError(self.key, "expected a real function, found a complex one")
        return values.real

    def _anywhere(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        return finite_or_zero(self._values(x, p))
