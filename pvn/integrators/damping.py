"""The damping terms, each solved exactly for half a step before an integrator's step and half a step after.

That is of second order, and stable at any step.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import correlate1d

from pvn.case import Case
from pvn.integrators.cache import StepCache
from pvn.parallel.halo import Halo
from pvn.parallel.slab import Slab
from pvn.physics.dissipation import Absorber, filter_rates, heat_kernel, relaxation

Action = Callable[[], None]


class Damping:
    def __init__(self, case: Case, slab: Slab, with_sinks: bool) -> None:
        """`with_sinks` adds the filter and the absorber to the environment."""
        self.case, self.slab = case, slab
        self.terms: list[Callable[[float], Action]] = []
        self.actions: StepCache[list[Action]] = StepCache()
        self.halo: Halo | None = None
        environment = case.environment
        if environment and (environment.friction or environment.momentum_diffusion(case.mass)):
            self.terms.append(self._relaxation)
        if environment and environment.diffusion_x:
            reach = len(heat_kernel(case, case.time.longest_step / 2)) // 2 + 32
            self.ghosted = np.zeros((slab.cells + 2 * reach, case.grid.modes))
            self.halo = Halo(slab, self.ghosted, reach)
            self.terms.append(self._diffusion)
        if with_sinks and case.absorber:
            self.rate = Absorber(case).rate(slab.x, slab.basis.nodes[0] * case.grid.scale)
            self.terms.append(self._absorption)
        if with_sinks and case.grid.filter_rate:
            self.terms.append(self._filter)
        self.is_idle = not self.terms

    def apply(self, duration: float, reverse: bool) -> None:
        """Collective."""
        actions = self.actions.get(duration, lambda duration: [term(duration) for term in self.terms])
        for action in reversed(actions) if reverse else actions:
            action()

    def close(self) -> None:
        self.actions.close()
        self.terms.clear()
        if self.halo:
            self.halo.close()

    def _relaxation(self, duration: float) -> Action:
        w, matrix = self.slab.state, relaxation(self.case, self.slab.basis, duration)
        halves = [np.ascontiguousarray(matrix[parity::2, parity::2]) for parity in (0, 1)]

        def action() -> None:
            for parity, half in enumerate(halves):
                w[:, parity::2] = np.ascontiguousarray(w[:, parity::2]) @ half

        return action

    def _diffusion(self, duration: float) -> Action:
        w, kernel, halo = self.slab.state, heat_kernel(self.case, duration), self.halo
        assert halo is not None
        owned, reach = slice(halo.width, -halo.width), len(kernel) // 2
        needed = self.ghosted[halo.width - reach : len(self.ghosted) - halo.width + reach]

        def action() -> None:
            self.ghosted[owned] = w
            halo.exchange()
            w[:] = correlate1d(needed, kernel, axis=0)[reach:-reach]

        return action

    def _absorption(self, duration: float) -> Action:
        w, basis = self.slab.state, self.slab.basis
        cells = np.flatnonzero(self.rate.any(axis=1))
        survival = np.exp(-duration * self.rate[cells])
        signs = [basis.signs[parity::2] for parity in (0, 1)]
        to_nodes = [half[:, : len(sign)] * sign for half, sign in zip(basis.nodes[1:], signs, strict=True)]

        def action() -> None:
            for parity, matrix in enumerate(to_nodes):
                w[cells, parity::2] = (w[cells, parity::2] @ matrix.T * survival) @ matrix

        return action

    def _filter(self, duration: float) -> Action:
        w, survival = self.slab.state, np.exp(-duration * filter_rates(self.case))

        def action() -> None:
            w[:] *= survival

        return action
