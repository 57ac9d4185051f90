"""The initial states of one coordinate, by kind."""

from collections.abc import Callable
from typing import Any

from pvn.case.initial import Initial
from pvn.physics.states.base import State
from pvn.physics.states.eigenstate import Eigenstate
from pvn.physics.states.gaussian import Gaussian
from pvn.physics.states.mixture import Mixture
from pvn.physics.states.setting import Setting
from pvn.physics.states.snapshot import SnapshotState
from pvn.physics.states.steady import SteadyState
from pvn.physics.states.thermal import Thermal
from pvn.physics.states.wavefunction import Wavefunction
from pvn.physics.states.weyl import Weyl
from pvn.physics.states.wigner import Wigner


def build_state(initial: Initial, setting: Setting, key: str = "initial") -> State:
    return KINDS[initial.kind](initial.value, setting, f"{key}.{initial.kind}")


def _mixture(components: list[Any], setting: Setting, key: str) -> State:
    parts = [(part.weight, build_state(part, setting, f"{key}.{i}")) for i, part in enumerate(components)]
    return Mixture(parts, setting, key)


KINDS: dict[str, Callable[[Any, Setting, str], State]] = {
    "gaussian": Gaussian,
    "wavefunction": Wavefunction,
    "eigenstate": Eigenstate,
    "thermal": Thermal,
    "steady": SteadyState,
    "mixture": _mixture,
    "wigner": Wigner,
    "weyl": Weyl,
    "snapshot": SnapshotState,
}
