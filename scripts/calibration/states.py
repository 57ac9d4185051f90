"""Initial states, as wave functions or as R(x, y)."""

import numpy as np
from scipy import fft, linalg

from pvn.case import Case
from pvn.case.expression import Function
from pvn.case.initial import Gaussian, Initial
from scripts.calibration.line import Line
from scripts.calibration.terms import sample

NEGLIGIBLE = 1e-13  # of the largest weight in a mixed state
HIGHEST_WALL = 1e3  # in units of a line's largest kinetic energy; a higher one would only add rounding errors


def levels(case: Case, potential: Function, line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Return the energies of p²/2m + V at t = 0, less the least V, and the states as orthonormal rows."""
    values, kinetic = sample(potential, x=line.x, t=0.0), (case.hbar * line.k) ** 2 / (2 * case.mass)
    values = np.fmin(values - np.nanmin(values), HIGHEST_WALL * kinetic.max())
    energies, states = np.linalg.eigh(linalg.circulant(fft.ifft(kinetic).real) + np.diag(values))
    return energies, states.T


def shares(initial: Initial) -> list[tuple[float, Initial]]:
    """Return the parts of a mixture with their normalised weights."""
    total = sum(part.weight for part in initial.mixture)
    return [(part.weight / total, part) for part in initial.mixture]


def gaussian(state: Gaussian, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return R = exp(−(x − x0)²/2σx² − σp²y²/2 + i p0 y)/(√(2π) σx)."""
    exponent = -(((x - state.x0) / state.sigma_x) ** 2) / 2 - (state.sigma_p * y) ** 2 / 2 + 1j * state.p0 * y
    return np.exp(exponent) / (np.sqrt(2 * np.pi) * state.sigma_x)


def wave_functions(case: Case, initial: Initial, line: Line) -> np.ndarray:
    """Return rows ψ such that ρ(X, Y) = Σ ψ(X) ψ*(Y)."""
    x, state = line.x, initial.value
    match initial.kind:
        case "mixture":
            return np.vstack([np.sqrt(share) * wave_functions(case, part, line) for share, part in shares(initial)])
        case "wavefunction":
            weights, rows = np.ones(1), sample(state, x=x)[None]
        case "eigenstate":
            weights, rows = np.ones(1), levels(case, state.potential or case.potential, line)[1][[state.n]]
        case "thermal":
            energies, rows = levels(case, state.potential or case.potential, line)
            weights = np.exp((energies[0] - energies) / state.temperature)
        case "gaussian":  # without its momentum, the matrix is real
            matrix = gaussian(state.model_copy(update={"p0": 0}), (x[:, None] + x) / 2, (x[:, None] - x) / case.hbar)
            weights, columns = np.linalg.eigh(matrix.real)
            rows = columns.T * np.exp(1j * state.p0 * x / case.hbar)
        case kind:
            raise NotImplementedError(f"initial.{kind} as wave functions")
    kept = weights > NEGLIGIBLE * weights.max()
    psi = np.sqrt(weights[kept, None]) * rows[kept] + 0j
    return psi / (np.linalg.norm(psi) * np.sqrt(line.dx))


def wigner(case: Case, initial: Initial, line: Line, momenta: Line) -> np.ndarray:
    """Return W = (1/2π) ∫ R e^(−iyp) dy, with a row for each x and a column for each p."""
    x, y, state = line.x[:, None], momenta.k, initial.value
    match initial.kind:
        case "mixture":
            return sum(share * wigner(case, part, line, momenta) for share, part in shares(initial))
        case "wigner":
            return sample(state, x=x, p=momenta.x)
        case "weyl":
            weyl = sample(state, x=x, y=y)
        case "gaussian":
            images = range(-3, 4) if line.periodic else [0]
            weyl = sum(gaussian(state, x + image * line.length, y) for image in images)
        case "thermal" if case.hbar == 0:
            values = sample(state.potential or case.potential, x=x, t=0.0)
            weyl = np.exp((values.min() - values) / state.temperature - case.mass * state.temperature * y**2 / 2)
            weyl /= weyl[:, 0].sum() * line.dx
        case _:
            weyl = _weyl_of_waves(case, initial, line, momenta)
    return fft.fft(weyl * np.exp(-1j * y * momenta.left)).real / momenta.length


def _weyl_of_waves(case: Case, initial: Initial, line: Line, momenta: Line) -> np.ndarray:
    """Return R = Σ ψ(x + ħy/2) ψ*(x − ħy/2), from a line fine enough for ψ to hold all the momenta."""
    if line.periodic:
        raise NotImplementedError(f"initial.{initial.kind} on a periodic box")
    factor = int(np.abs(momenta.x).max() * line.dx / (np.pi * case.hbar)) + 1
    fine, half = line.finer(factor), case.hbar * momenta.k[:, None] / 2
    shift, weyl = np.exp(1j * half * fine.k), 0
    for spectrum in fft.fft(wave_functions(case, initial, fine)):
        weyl += fft.ifft(spectrum * shift)[:, ::factor] * fft.ifft(spectrum / shift)[:, ::factor].conj()
    return (weyl * line.holds(line.x + half) * line.holds(line.x - half)).T
