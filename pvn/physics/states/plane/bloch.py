"""Bloch's equation ∂β ρ = −½{H, ρ}, whose solution from ρ = 1 is exp(−βH). In Weyl's variables it is ∂β R = −L R, with

    L = Σ_a (−∂y_a² − (ħ²/4) ∂x_a²)/2m_a + (V(x + ħy/2) + V(x − ħy/2))/2,      R = δ(y) at β = 0.

A thermal R has no fringes, so a Fourier mesh of some 30 points in each variable holds it at any ħ. The mesh is grown
until R has died away at its ends and in its shortest waves. exp(−βL) is a Chebyshev series, with no error of a step.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from pvn.errors import CaseError
from pvn.physics.states.plane.landscape import Landscape, Patch
from pvn.physics.states.plane.mesh import Mesh, Operator, at_ends, tail

MAX_POINTS = 2**22  # a limit on the cost: each of six arrays then takes 34 MB

# All are empirical.
_CONVERGED, _ACCEPTABLE = 5e-7, 1e-5  # of R at the ends and in the tails: the aim, and the most that may be left
_E_FOLDS = 19.0  # of R, which the first mesh is meant to span in every variable
_SPARE_E_FOLDS = 3.0  # beyond the goal, which a grown mesh is meant to span
_GUESSES = 8  # passes of the fixed point for the effective temperature
_LEAST_GROWTH, _MOST_GROWTH = 1.12, 1.5
_MOST_MESHES = 8
_CEILING = 1.5  # times the largest kinetic energy on the mesh: a higher V is a wall all the same, and only costs time
_STAGE = 8.0  # β times the zero-point energy, in one stage. Its series loses that many e-folds to cancellation
_MOST_STAGES = 200
_SETTLED = 1e-11  # the change of R in a stage, once only the ground state is left
_LAST_TERM = 1e-15  # of the series


def solve_bloch(landscape: Landscape, hbar: float, temperature: float) -> tuple[Sequence[Mesh], np.ndarray]:
    """Return meshes in x1, x2, y1 and y2, and R on them up to a factor; or refuse what cannot be found accurately."""
    meshes, zero_point = _first_meshes(landscape, hbar, temperature)
    solved: list[Mesh] = []
    error, values = math.inf, np.zeros(0)
    for _ in range(_MOST_MESHES):
        if _size(meshes) > MAX_POINTS or meshes == solved:
            break
        solved, values = meshes, _cooled(landscape, hbar, meshes, 1 / temperature, zero_point)
        ends = [np.zeros(2) if mesh.periodic else at_ends(values, i) for i, mesh in enumerate(meshes)]
        tails = [tail(values, i) for i in range(len(meshes))]
        error, at_walls = max(np.max(ends), *tails), 0.0
        for a, walls in enumerate(landscape.walls):
            is_at_wall = np.array([meshes[a].left <= walls[0], meshes[a].right >= walls[1]])
            if not landscape.grid.axes[a].periodic:
                _require_confined(ends[a][is_at_wall], a, landscape.key)
                at_walls = ends[a][is_at_wall].max(initial=at_walls)
        for goal in (max(_CONVERGED, at_walls), _ACCEPTABLE):  # no mesh makes up for what is left at a wall
            meshes = [_grown(landscape, i, mesh, ends[i], tails[i], goal) for i, mesh in enumerate(solved)]
            if _size(meshes) <= MAX_POINTS:
                break
    if error > _ACCEPTABLE:
        problem = f"a mesh of {MAX_POINTS} points does not hold this state to {_ACCEPTABLE:g}"
        advice = "smooth the potential's steps and cusps, or describe the state by `wigner`"
        raise CaseError(landscape.key, f"{problem}; {advice}")
    return solved, values


def _size(meshes: Sequence[Mesh]) -> int:
    return math.prod(mesh.count for mesh in meshes)


def _require_confined(at_walls: np.ndarray, a: int, key: str) -> None:
    if at_walls.max(initial=0) > _ACCEPTABLE:
        problem = f"at this temperature the state does not die away within half a box's length of the box of x{a + 1}"
        raise CaseError(key, f"{problem}; widen grid.x, or give the state a `potential` that confines it")


def _first_meshes(landscape: Landscape, hbar: float, temperature: float) -> tuple[list[Mesh], float]:
    """Return meshes for a state like an oscillator's, and about how far its energy lies above the least V.

    An oscillator's state is the classical one at the temperature θ = (ħω/2) coth(ħω/2T). Here ω is that of the parabola
    which is as wide as the well, at the height of _E_FOLDS · θ.
    """
    axes = landscape.grid.axes

    def well(patch: Patch, a: int) -> tuple[float, float]:
        """θ, and the deviation of x_a along a line through the lowest point."""
        lowest = np.unravel_index(patch.values.argmin(), patch.values.shape)
        heights = patch.values.take(lowest[1 - a], 1 - a) - patch.values.min()
        theta = temperature
        for _ in range(_GUESSES):
            half_width = np.count_nonzero(heights <= _E_FOLDS * theta) * patch.spacings[a] / 2
            deviation = half_width / math.sqrt(2 * _E_FOLDS)
            half_quantum = hbar * math.sqrt(theta / axes[a].mass) / deviation / 2
            theta = half_quantum / math.tanh(half_quantum / temperature)
        return theta, deviation

    def kept(patch: Patch, a: int) -> np.ndarray:
        return np.flatnonzero(patch.values.min(axis=1 - a) <= patch.values.min() + _E_FOLDS * well(patch, a)[0])

    patch, reach = landscape.drawn_in(kept), math.sqrt(2 * _E_FOLDS)
    in_x, in_y, zero_point = [], [], 0.0
    for a, axis in enumerate(axes):
        theta, deviation = well(patch, a)
        momentum = math.sqrt(axis.mass * theta)
        in_x.append(_in_x(landscape, a, *patch.ends[a], np.pi * deviation / reach))
        in_y.append(Mesh.spaced(-reach / momentum, reach / momentum, np.pi / (reach * momentum)))
        zero_point += theta
    return in_x + in_y, zero_point


def _in_x(landscape: Landscape, a: int, left: float, right: float, spacing: float) -> Mesh:
    """Return a mesh between the walls. One that reaches an end of a periodic box has the whole period."""
    walls = landscape.walls[a]
    if landscape.grid.axes[a].periodic and (left <= walls[0] or right >= walls[1]):
        return Mesh.spaced(*walls, spacing, periodic=True)
    return Mesh.spaced(max(left, walls[0]), min(right, walls[1]), spacing)


def _grown(landscape: Landscape, index: int, mesh: Mesh, ends: np.ndarray, in_tail: float, goal: float) -> Mesh:
    """Return the mesh on which the ends and the tail would meet the goal, if R fell as a Gaussian does."""

    def growth(size: float) -> float:
        if size <= goal:
            return 1.0
        return float(
            np.clip(
                math.sqrt((_SPARE_E_FOLDS - math.log(goal)) / max(-math.log(size), 1.0)), _LEAST_GROWTH, _MOST_GROWTH
            )
        )

    middle, half = (mesh.left + mesh.right) / 2, (mesh.right - mesh.left) / 2
    if growth(ends.max()) == growth(in_tail) == 1:
        return mesh
    spacing = mesh.spacing / growth(in_tail)
    if index >= len(landscape.walls):
        return Mesh.spaced(-half * growth(ends.max()), half * growth(ends.max()), spacing)
    left = middle - half * growth(ends[0]) if ends[0] > goal else mesh.left
    right = middle + half * growth(ends[1]) if ends[1] > goal else mesh.right
    return _in_x(landscape, index, left, right, spacing)


def _cooled(landscape: Landscape, hbar: float, meshes: Sequence[Mesh], beta: float, zero_point: float) -> np.ndarray:
    """Return exp(−βL) δ(y), with 1 as its largest value.

    With the spectrum of L mapped to −1 < u < 1, exp(−z(1 + u)) = exp(−z) Σ_n (2 − δ_n0) (−1)^n I_n(z) T_n(u).
    """
    operator, top = _operator(landscape, hbar, meshes)
    stages = math.ceil(beta * zero_point / _STAGE)
    z = beta / stages * top / 2
    orders = np.arange(math.ceil(math.sqrt(-2 * z * math.log(_LAST_TERM)) - math.log(_LAST_TERM)))
    coefficients = np.where(orders, 2, 1) * (-1.0) ** orders * scipy.special.ive(orders, z)
    coefficients = coefficients[np.abs(coefficients) > _LAST_TERM]

    values = np.zeros(operator.diagonal.shape)
    values[:, :, meshes[2].count // 2, meshes[3].count // 2] = 1
    for stage in range(stages):
        if stage == _MOST_STAGES:
            problem = (
                "the temperature is too low for levels that lie so close; use `eigenstate`, or a `mixture` of them"
            )
            raise CaseError(landscape.key, problem)
        earlier, values = values, np.zeros_like(values)
        for coefficient, term in zip(coefficients, operator.chebyshev(earlier, 0, top), strict=False):
            values += coefficient * term
        values /= np.abs(values).max()
        if np.abs(values - earlier).max() < _SETTLED:
            break
    return values


def _operator(landscape: Landscape, hbar: float, meshes: Sequence[Mesh]) -> tuple[Operator, float]:
    """Return L, less its least potential, and a bound on its spectrum."""
    masses = [axis.mass for axis in landscape.grid.axes]
    factors = [hbar**2 / (8 * mass) for mass in masses] + [1 / (2 * mass) for mass in masses]
    pairs = list(zip(factors, meshes, strict=True))
    kinetic = sum(factor * mesh.largest_wave_number**2 for factor, mesh in pairs)
    x1, x2, y1, y2 = (mesh.points for mesh in meshes)
    ahead = landscape((x1[:, None] + hbar * y1 / 2).ravel(), (x2[:, None] + hbar * y2 / 2).ravel())
    ahead = ahead.reshape(len(x1), len(y1), len(x2), len(y2)).swapaxes(1, 2)
    ahead = np.minimum(ahead - ahead.min(), _CEILING * kinetic)
    diagonal = np.ascontiguousarray(ahead + ahead[:, :, ::-1, ::-1]) / 2
    return Operator(diagonal, [factor * mesh.wave_number_squared for factor, mesh in pairs]), diagonal.max() + kinetic
