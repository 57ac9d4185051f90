"""A statistical mixture of other states of two coordinates."""

from functools import cached_property

import numpy as np

from pvn.physics.states.mixture import Mixture, normalised
from pvn.physics.states.plane.base import PlaneSetting, PlaneState
from pvn.physics.states.spread import Spread


class PlaneMixture(PlaneState):
    """R = Σ c_i R_i, with the weights c_i scaled to add up to 1."""

    def __init__(self, parts: list[tuple[float, PlaneState]], setting: PlaneSetting, key: str) -> None:
        super().__init__(setting, key)
        self.parts = normalised(parts)
        self.unit_trace = all(state.unit_trace for _, state in parts)
        self.warnings = [warning for _, state in parts for warning in state.warnings]

    def add_to(self, w: np.ndarray, weight: float, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return sum(share * state.add_to(w, weight * share, x1, x2) for share, state in self.parts)

    def rough_density(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return sum(share * state.rough_density(x1, x2) for share, state in self.parts)

    def survey(self, a: int) -> Spread:
        return Spread.mixed([(share, state.spreads[a]) for share, state in self.parts])

    @cached_property
    def _views(self) -> list[Mixture]:
        return [_MixtureView(self, a) for a in range(self.grid.dimension)]


class _MixtureView(Mixture):
    """The mixture of what one axis sees of each part. The parts are weighed by their ‖R‖² over all four variables."""

    def __init__(self, state: PlaneMixture, a: int) -> None:
        super().__init__([(share, part.along(a)) for share, part in state.parts], state.setting.along(a), state.key)
        self.state, self.a = state, a

    def spreads_of_parts(self) -> list[tuple[float, Spread]]:
        return [(share, part.spreads[self.a]) for share, part in self.state.parts]
