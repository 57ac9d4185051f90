"""The low levels of H = p1²/2m1 + p2²/2m2 + V, on a Fourier mesh that is sized for them.

The ends of the mesh are drawn in to where the wanted state has died away, so the cost depends on the level, not on ħ.
H is never formed. A block of vectors is filtered by Chebyshev polynomials of it, which unlike a single Krylov sequence
finds every state of a degenerate level.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvn.errors import CaseError
from pvn.physics.levels import within_reach
from pvn.physics.states.plane.landscape import Landscape, Patch
from pvn.physics.states.plane.mesh import Mesh, Operator, at_ends, tail

MAX_LEVEL, MAX_POINTS = 200, 384  # limits on the cost; the points are those on one axis

# The mesh. All are empirical, and the first guess is checked by the tail.
_DECAY = 20.0  # e-folds of tunnelling between a turning point and an end, which leave 2e-9 of ψ
_POINTS_PER_HALF_WAVE, _SPARE_POINTS = 1.3, 24
_CONVERGED, _ACCEPTABLE = 1e-8, 1e-6  # the tail that is aimed for, and the most that may be left at MAX_POINTS
_OF_RIM = 1e-2  # of ψ on the rim of the box. The box cuts that much off, so a far smaller tail would gain nothing
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 1.7
_TELLING_POINTS, _TELLING_GROWTH = 128, 1.4  # with so many, and after such growth, the tail shows how it falls
_LEANS = 1e-4  # the most of ψ at an end, for a state that is bound
_CEILING = 3  # times the largest kinetic energy on the mesh: a higher V is a wall all the same, and only costs time

# The iteration.
_SPARE_VECTORS = 3  # and √(2n) more, which is the degeneracy of an isotropic oscillator at level n
_GAIN = 14.0  # e-folds by which a filter favours the lowest level: the vectors then stay independent, to 1e-10
_MOST_DEGREE, _MOST_FILTERS = 300, 60
_RESIDUAL, _ROUNDING = 1e-9, 1e-13  # of the gap above the level, and of ‖H‖
_DEGENERATE = 1e-9  # of ‖H‖. Rounding mixes two states by about ε‖H‖/gap, which is then 1e-7


class Level(NamedTuple):
    energy: float
    meshes: Sequence[Mesh]
    values: np.ndarray  # of ψ, which has the norm 1


def find_level(landscape: Landscape, hbar: float, n: int) -> Level:
    """Return level n, or refuse one that is degenerate, is not bound or cannot be resolved."""
    key, axes = landscape.key, landscape.grid.axes
    if n > MAX_LEVEL:
        raise CaseError(key, f"expected a level up to {MAX_LEVEL} in two dimensions, found {n}")
    patch = _patch(landscape, hbar, n, None)
    kinetic = _weyl_energy(patch, landscape, hbar, n) - patch.values.min()
    spacings = []
    for axis, (left, right) in zip(axes, patch.ends, strict=True):
        half_waves = (right - left) * math.sqrt(2 * axis.mass * kinetic) / (np.pi * hbar)
        spacings.append((right - left) / (_POINTS_PER_HALF_WAVE * half_waves + _SPARE_POINTS))

    meshes = _meshes(patch, spacings)
    count = n + 1 + _SPARE_VECTORS + math.ceil(math.sqrt(2 * n))
    vectors = np.random.default_rng(0).normal(size=(count, meshes[0].count, meshes[1].count))
    tails: list[dict[int, float]] = [{} for _ in axes]
    for attempt in itertools.count():
        hamiltonian, top = _hamiltonian(landscape, hbar, meshes)
        energies, vectors = _lowest(hamiltonian, top, vectors, n, key)
        on_rim = _on_rim(landscape, meshes, vectors[n])
        at_an_end = min(max(at_ends(vectors[n], a).max() for a in range(len(axes))), _ACCEPTABLE)
        goal = max(_CONVERGED, _OF_RIM * on_rim, at_an_end)
        for a, mesh in enumerate(meshes):
            tails[a].pop(mesh.count, None)  # so that it comes last
            tails[a][mesh.count] = tail(vectors[n], a)
        growths = [_growth(history, goal, key) for history in tails]
        if attempt and max(growths) == 1:  # the first ends came from a mere estimate of the energy
            break
        spacings = [mesh.spacing / growth for mesh, growth in zip(meshes, growths, strict=True)]
        old, meshes = meshes, _meshes(_patch(landscape, hbar, n, energies[n]), spacings)
        vectors = old[0].interpolation(meshes[0].points) @ vectors @ old[1].interpolation(meshes[1].points).T

    for a, axis in enumerate(axes):
        if at_ends(vectors[n], a).max() > _LEANS:
            if axis.periodic:
                problem = f"this state fills the periodic box of x{a + 1}, so it never decays in y"
                raise CaseError(key, f"{problem}; use `thermal` or `wigner`")
            problem = f"level {n} does not die away within half a box's length of the box of x{a + 1}"
            raise CaseError(key, f"{problem}; widen grid.x, if the potential binds it")
    least_gap = _DEGENERATE * (top - energies[0]) + on_rim**2 * (energies[-1] - energies[0])
    _require_single(energies, n, least_gap, key)
    return Level(float(energies[n]), meshes, vectors[n] / math.sqrt(meshes[0].spacing * meshes[1].spacing))


def _require_single(energies: np.ndarray, n: int, least_gap: float, key: str) -> None:
    equal = np.flatnonzero(np.abs(energies - energies[n]) < least_gap)
    if len(equal) > 1:
        raise CaseError(
            key,
            f"level {n} is degenerate: levels {equal[0]} to {equal[-1]} have the energy {energies[n]:.9g}, and any "
            "combination of them is an eigenstate. To pick one, give the state a `potential` with a small term that "
            "breaks the symmetry, such as 1e-3*x1**2 or 1e-3*x1; or write it as a `product` or a `wavefunction`",
        )


def _weyl_energy(patch: Patch, landscape: Landscape, hbar: float, n: int) -> float:
    """Return the E below which lie n + 2 levels, by Weyl's law: their number is √(m1 m2)/(2πħ²) ∫∫ max(E − V, 0)."""
    first, second = landscape.grid.axes
    target = (n + 2) * 2 * np.pi * hbar**2 / (math.sqrt(first.mass * second.mass) * math.prod(patch.spacings))
    values = np.sort(patch.values, axis=None)
    return float(np.min((target + np.cumsum(values)) / np.arange(1, values.size + 1)))


def _patch(landscape: Landscape, hbar: float, n: int, energy: float | None) -> Patch:
    """Return the part of the plane that holds the states up to this energy, or by default up to about level n.

    Along each axis ψ falls at least as fast as it would in the least V over the other coordinate.
    """

    def kept(patch: Patch, a: int) -> np.ndarray:
        highest = _weyl_energy(patch, landscape, hbar, n) if energy is None else energy
        valley, mass = patch.values.min(axis=1 - a), landscape.grid.axes[a].mass
        return within_reach(valley, max(highest, valley.min()), patch.spacings[a], mass, hbar, _DECAY)

    return landscape.drawn_in(kept)


def _meshes(patch: Patch, spacings: Sequence[float]) -> list[Mesh]:
    return [
        Mesh.spaced(left, right, max(spacing, (right - left) / MAX_POINTS))
        for (left, right), spacing in zip(patch.ends, spacings, strict=True)
    ]


def _growth(tails: dict[int, float], goal: float, key: str) -> float:
    """Return by what factor an axis needs more points, given the tail at each count so far; or refuse.

    The factor takes the tail to fall exponentially. At a step or a cusp it falls only as a power of the count, which
    shows long before MAX_POINTS.
    """
    count, size = next(reversed(tails.items()))
    if size <= (max(goal, _ACCEPTABLE) if count >= MAX_POINTS else goal):
        return 1.0
    fewer = [earlier for earlier in tails if _TELLING_GROWTH * earlier <= count]
    at_most_points = size if count >= MAX_POINTS else 0.0
    if fewer and count >= _TELLING_POINTS:
        power = math.log(tails[fewer[-1]] / size) / math.log(count / fewer[-1])
        at_most_points = size * min(count / MAX_POINTS, 1) ** power
    if at_most_points > max(goal, _ACCEPTABLE):
        problem = f"{MAX_POINTS} points on an axis do not resolve this state"
        raise CaseError(key, f"{problem}; smooth the potential's steps and cusps, or give a `wavefunction`")
    return float(np.clip(math.log(goal) / min(math.log(size), -1.0), _LEAST_GROWTH, _MOST_GROWTH))


def _on_rim(landscape: Landscape, meshes: Sequence[Mesh], values: np.ndarray) -> float:
    """Return the size of ψ on the rim of the box, over its largest."""
    to_rim = [mesh.interpolation(np.array(axis.box)) for mesh, axis in zip(meshes, landscape.grid.axes, strict=True)]
    return float(max(np.abs(to_rim[0] @ values).max(), np.abs(to_rim[1] @ values.T).max()) / np.abs(values).max())


def _hamiltonian(landscape: Landscape, hbar: float, meshes: Sequence[Mesh]) -> tuple[Operator, float]:
    """Return H, and a bound on its levels."""
    pairs = [(hbar**2 / (2 * axis.mass), mesh) for axis, mesh in zip(landscape.grid.axes, meshes, strict=True)]
    kinetic = sum(factor * mesh.largest_wave_number**2 for factor, mesh in pairs)
    values = landscape(meshes[0].points, meshes[1].points)
    values = np.minimum(values, values.min() + _CEILING * kinetic)
    return Operator(values, [factor * mesh.wave_number_squared for factor, mesh in pairs]), values.max() + kinetic


def _lowest(hamiltonian: Operator, top: float, vectors: np.ndarray, n: int, key: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest energies and their orthonormal vectors, from a guess. Those up to level n have converged.

    A Chebyshev polynomial of degree d stays within ±1 between the block's highest energy and the top of the spectrum,
    and is cosh(d · acosh|u|) below. After each such filter H is diagonalised within the block (Rayleigh–Ritz).
    """
    shape = vectors.shape
    for _ in range(_MOST_FILTERS):
        rows = np.ascontiguousarray(np.linalg.qr(vectors.reshape(len(vectors), -1).T)[0].T)
        images = hamiltonian(rows.reshape(shape)).reshape(rows.shape)
        energies, rotation = np.linalg.eigh(rows @ images.T)
        rows, images = rotation.T @ rows, rotation.T @ images
        residual = np.linalg.norm((images - energies[:, None] * rows)[: n + 1], axis=1).max()
        if residual <= _RESIDUAL * (energies[-1] - energies[n]) + _ROUNDING * (abs(top) + abs(energies[0])):
            return energies, rows.reshape(shape)
        rate = math.acosh(1 + 2 * (energies[-1] - energies[0]) / (top - energies[-1]))
        degree = math.ceil(_GAIN / max(rate, _GAIN / _MOST_DEGREE))
        vectors = next(itertools.islice(hamiltonian.chebyshev(rows.reshape(shape), energies[-1], top), degree, None))
    raise CaseError(key, f"level {n} lies too close to too many others to be singled out; is the state bound?")
