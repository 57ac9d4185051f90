"""The stages of a step of one size: Blanes and Moan's six-stage method, SRKN6b, of order four.

S. Blanes and P. C. Moan, J. Comput. Appl. Math. 142 (2002) 313. A kick applies the potential and a drift
the transport; a step is seven kicks with six drifts between them.
"""

from dataclasses import dataclass

import numpy as np

from pvn.case import Case
from pvn.hermite import Basis
from pvn.kernels.library import round_up
from pvn.kernels.stage import Shift, Stage, new_rows, new_scratch, pack
from pvn.parallel.halo import Halo
from pvn.parallel.slab import Slab
from pvn.physics.dissipation import Absorber, filter_rates
from pvn.physics.line import TAPS, shift_weights

_B, _A = (0.0829844064174052, 0.396309801498368, -0.0390563049223486), (0.245298957184271, 0.604872665711080)
KICKS = (*_B, 1 - 2 * sum(_B), *reversed(_B))
DRIFTS = (*_A, 0.5 - sum(_A), 0.5 - sum(_A), *reversed(_A))
# When each kick falls in the step. The ends lie just inside it, so that a drive may switch between two steps.
KICK_TIMES = tuple(np.clip(np.cumsum((0, *DRIFTS)), 1e-9, 1 - 1e-9).tolist())

_REVERSIBLE = 5.0  # the largest absorption in a step that the backward kicks may partly undo
_FORWARD = sum(weight for weight in KICKS if weight > 0)


def ghost_cells(case: Case) -> int:
    """Return how far the longest drift reaches."""
    grid = case.grid
    distance = Basis(grid.modes, grid.scale).reach_p / case.mass * max(DRIFTS) * case.time.longest_step / grid.dx
    return round_up(int(min(distance, grid.cells / 2 if grid.periodic else grid.cells + TAPS)) + TAPS // 2 + 2, 8)


class Workspace:
    """The arrays that all step sizes share."""

    def __init__(self, case: Case, slab: Slab) -> None:
        nodes, ghosts = len(slab.basis.nodes[0]), ghost_cells(case)
        self.y = slab.basis.nodes[0] * case.grid.scale
        self.ghosted = [new_rows(2 * nodes, slab.cells, ghosts) for _ in range(2)]
        self.owned = [rows[:, ghosts:-ghosts] for rows in self.ghosted]
        self.force, self.scratch = new_rows(nodes, slab.cells), new_scratch(nodes)
        # The rate of absorption at y = 0, and then at the nodes.
        self.absorption = Absorber(case).rate(slab.x, np.r_[0, self.y]).T if case.absorber else None


@dataclass(frozen=True)
class Call:
    """A drift, unless this is a step's first stage, and then a kick."""

    stage: Stage
    time: float
    source: np.ndarray
    halo: Halo | None
    mean_survival: np.ndarray | float  # of the density under the absorber, over the kick


class Sequence:
    """`first`, the five `middle` calls and `last` make a step. `joint` is `last` and the next `first` in one."""

    def __init__(self, case: Case, slab: Slab, space: Workspace, dt: float) -> None:
        self.case, self.slab, self.space, self.dt = case, slab, space, dt
        _, even, odd = slab.basis.nodes
        signs = (-1.0) ** np.arange(len(even))
        # Each change between y and p carries an equal share of the filter, at no cost.
        survival = np.exp(-np.r_[filter_rates(case), 0] * dt / (2 * len(DRIFTS)))
        across = pack(
            *((half * (signs * survival[parity::2][: len(half)])) @ half.T for parity, half in enumerate((even, odd)))
        )
        from_modes, to_modes = pack(even * signs, odd * signs), pack((even * signs).T, (odd * signs).T)
        shifts = self._shifts()
        self.halos = [Halo(slab, space.ghosted[i % 2].T, shifts[weight].reach) for i, weight in enumerate(DRIFTS)]
        absorbers = {weight: self._absorber(weight) for weight in {*KICKS, 2 * KICKS[0]}}

        def call(index: int, weight: float, is_last: bool = False) -> Call:
            source = space.owned[(index - 1) % 2] if index else slab.state
            shift, halo = (shifts[DRIFTS[index - 1]], self.halos[index - 1]) if index else (None, None)
            matrices = across if index else from_modes, to_modes if is_last else across
            target = slab.state if is_last else space.owned[index % 2]
            damping, mean = absorbers[weight]
            stage = Stage(source, shift, matrices, space.force, weight * dt, damping, target, is_last, space.scratch)
            return Call(stage, KICK_TIMES[index] * dt, source, None if halo is None or halo.is_idle else halo, mean)

        self.first, *self.middle = (call(index, weight) for index, weight in enumerate(KICKS[:-1]))
        self.joint, self.last = call(len(DRIFTS), 2 * KICKS[0]), call(len(DRIFTS), KICKS[0], is_last=True)

    def _shifts(self) -> dict[float, Shift]:
        grid, drifts = self.case.grid, sorted(set(DRIFTS))
        cells = np.outer(drifts, self.slab.basis.nodes[0]) * (self.dt / (grid.scale * self.case.mass * grid.dx))
        if grid.periodic:
            cells -= grid.cells * np.round(cells / grid.cells)
        first, weights = shift_weights(np.clip(-cells.ravel(), -grid.cells - TAPS, grid.cells + TAPS))
        first, weights = first.reshape(cells.shape), weights.reshape(*cells.shape, TAPS)
        # A shift of −p is the mirror image of that of +p.
        first, weights = np.hstack([first, 1 - TAPS - first]), np.hstack([weights, weights[..., ::-1]])
        return dict(zip(drifts, map(Shift, first, weights), strict=True))

    def _absorber(self, weight: float) -> tuple[np.ndarray | None, np.ndarray | float]:
        """Two kicks go backward in time, and amplify. Only forward ones take what is too strong for that."""
        if self.space.absorption is None:
            return None, 1.0
        whole = self.space.absorption * self.dt
        gentle = np.minimum(whole, _REVERSIBLE)
        exponent = weight * gentle + max(weight, 0) / _FORWARD * (whole - gentle)
        damping = new_rows(*self.space.force.shape)
        damping[:] = np.exp(-exponent[1:])
        return damping, np.divide(
            -np.expm1(-exponent[0]), exponent[0], out=np.ones(self.slab.cells), where=exponent[0] != 0
        )

    def close(self) -> None:
        for halo in self.halos:
            halo.close()
