"""Two Fourier solvers that share none of pvn's numerics: one for wave functions, one for the Wigner function.

Each takes its first idea of the sizes from the case's grid, and multiplies every extent and resolution by `margin`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import fft, linalg, signal

from pvn.case import Case
from pvn.grid import Grid
from scripts.calibration import states
from scripts.calibration.line import Curve, Line
from scripts.calibration.terms import MeanField, is_classical, is_driven, is_quartic, jumps, sample

INTERVALS = 4  # between the five times
FINEST_GRAIN = 1000  # parts of an interval, between which V may switch
Operator = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Solution:
    moments: Curve
    """rho, rho_u and rho_e at each time: its samples are 5 × 3 × points."""
    momentum_density: Curve | None
    """∫ W dx at the end, if the solver gives it."""


def solver_for(case: Case) -> Callable[[Case, float], Solution]:
    """Return the solver of wave functions if it applies and they are few and smooth enough, or else the other."""
    if case.model == "taylor" and (case.mean_field or not is_quartic(case)):
        raise NotImplementedError("the taylor model, where it is not exact")
    if is_classical(case) or case.environment or case.initial.kind in ("wigner", "weyl"):
        return solve_wigner
    if case.grid.boundary == "periodic":
        return solve_ring if case.initial.kind == "gaussian" and not case.mean_field else solve_wigner
    line = _wave_line(case, 1)
    cheap = line.points <= 500 and (_is_static(case) or len(states.wave_functions(case, case.initial, line)) <= 40)
    return solve_waves if cheap else solve_wigner


def solve_ring(case: Case, margin: float) -> Solution:
    """Solve on the whole line, and add up the images in x. V must be periodic, and the equation linear."""
    (axis,) = Grid.of(case).axes
    reach = margin * math.sqrt(2 * axis.modes)
    period = Line.around(sum(axis.box) / 2, axis.length, reach / (axis.scale * case.hbar), periodic=True)
    aside = math.ceil(case.hbar * reach * axis.scale / axis.length) + 1  # periods to each side
    copies = 2 * aside + 1
    line = Line(period.left - aside * period.length, copies * period.length, copies * period.points)
    unrolled = solve_waves(case, margin, line)
    folded = sum(np.split(unrolled.moments.samples, copies, axis=-1))
    return Solution(Curve(period.finer(2), folded), unrolled.momentum_density)


def solve_waves(case: Case, margin: float, line: Line | None = None) -> Solution:
    """Solve iħ ∂t ψ = (p²/2m + V + U − iħg/2) ψ, by diagonalisation if only a steady V acts."""
    line = line or _wave_line(case, margin)
    start = states.wave_functions(case, case.initial, line)
    if _is_static(case):
        energies, basis = states.levels(case, case.potential, line)
        amplitudes, times = start @ basis.T, np.linspace(0, case.time.end, INTERVALS + 1)
        return _wave_solution(case, line, [amplitudes * np.exp(-1j * energies * t / case.hbar) @ basis for t in times])

    frequencies = case.hbar * line.k**2 / (2 * case.mass)
    field = MeanField(case, line) if case.mean_field else None
    loss = sample(case.absorber, x=line.x)

    def solve(steps: int) -> Solution:
        dt = case.time.end / (INTERVALS * steps)
        damping = np.exp(-loss * dt / 4)

        def drift(duration: float) -> Operator:
            phase = np.exp(-1j * frequencies * duration)
            return lambda psi: fft.ifft(phase * fft.fft(psi))

        def kick(psi: np.ndarray, t: float) -> np.ndarray:
            energy = sample(case.potential, x=line.x, t=t)
            if field:
                energy = energy + field(np.sum(np.abs(damping * psi) ** 2, axis=0))
            return psi * (damping**2 * np.exp(-1j * energy * dt / case.hbar))

        return _wave_solution(case, line, list(_strang(start, drift, kick, dt, steps)))

    # Splitting resonates once a step turns the shortest wave by π.
    return _extrapolate(solve, min(case.time.step / margin, 2 * np.pi / frequencies.max()), case)


def solve_wigner(case: Case, margin: float) -> Solution:
    """Solve for W(x, p). The transport is a factor on its transform in x, and δV and g on its transform in p."""
    (axis,), bath = Grid.of(case).axes, case.environment
    length = axis.length * (1 if axis.periodic else margin)
    line = Line.around(sum(axis.box) / 2, length, 0.8 * margin * np.pi / axis.dx, axis.periodic)
    reach = margin * math.sqrt(2 * axis.modes)
    momenta = Line.around(0, 2 * reach / axis.scale, reach * axis.scale)
    start = states.wigner(case, case.initial, line, momenta)

    x, k, p = line.x[:, None], line.real_k[:, None], momenta.x
    y = -momenta.real_k  # the forward transform of W is R at −y
    transport = -1j * k * p / case.mass - (bath.diffusion_x if bath else 0) * k**2
    loss = sum(sample(case.absorber, x=x + side * case.hbar * y / 2) for side in (1, -1)) / 2
    friction = bath.friction if bath else 0
    decoherence = (bath.diffusion_p or 0) * y**2 if bath and not friction else 0  # alone, diffusion in p is a factor
    hbar = 0 if is_classical(case) else case.hbar
    field = MeanField(case, line) if case.mean_field else None
    if field:  # δ of a wave e^(ikx) is a factor 2i sin(ħky/2)/ħ
        ky = np.outer(y, field.circle.real_k)
        delta = 1j * ky * np.sinc(hbar * ky / (2 * np.pi))

    def solve(steps: int) -> Solution:
        dt = case.time.end / (INTERVALS * steps)
        damping = np.exp(-loss * dt / 2)
        relax = linalg.expm(_fokker_planck(case, momenta) * dt / 2).T if friction else None
        fading = damping**2 * np.exp(-dt * decoherence)
        steady = fading * np.exp(-1j * dt * _potential_difference(case, line, y, 0.0))

        def phase(t: float) -> np.ndarray:
            if not is_driven(case):
                return steady
            if (slope := _added_slope(case, line, t)) is not None:
                return steady * np.exp(-1j * dt * slope * y)
            return fading * np.exp(-1j * dt * _potential_difference(case, line, y, t))

        def drift(duration: float) -> Operator:
            factor = np.exp(transport * duration)
            return lambda w: fft.irfft(factor * fft.rfft(w, axis=0), axis=0)

        def kick(w: np.ndarray, t: float) -> np.ndarray:
            weyl = fft.rfft(w @ relax if friction else w)
            if field:
                weyl *= np.exp(-1j * dt * field(damping[:, 0] * weyl[:, 0].real * momenta.dx, delta).T)
            w = fft.irfft(weyl * phase(t))
            return w @ relax if friction else w

        history = np.array(list(_strang(start, drift, kick, dt, steps)))
        weights = momenta.dx * np.array([np.ones_like(p), p / case.mass, p**2 / (2 * case.mass)])
        moments = weights @ history.transpose(0, 2, 1)
        return Solution(Curve(line, moments), Curve(momenta, history[-1].sum(axis=0) * line.dx))

    # With a bath the case's own step is that of a second-order method, far shorter than is needed here.
    return _extrapolate(solve, case.time.step * (6 if bath else 1) / margin, case)


def _is_static(case: Case) -> bool:
    return not (is_driven(case) or case.absorber or case.mean_field)


def _wave_line(case: Case, margin: float) -> Line:
    (axis,) = Grid.of(case).axes
    momentum = margin * math.sqrt(2 * axis.modes) / axis.scale
    return Line.around(sum(axis.box) / 2, margin * axis.length, momentum / case.hbar)


def _wave_solution(case: Case, line: Line, history: list[np.ndarray]) -> Solution:
    """rho = Σ |ψ|², rho_u = (ħ/m) Σ Im ψ*ψ′ and rho_e = (ħ²/4m) Σ (|ψ′|² − Re ψ*ψ″), on twice the points."""
    hbar, mass, fine = case.hbar, case.mass, line.finer(2)
    moments = []
    for rows in history:
        psi = signal.resample(rows, fine.points, axis=1)
        slope, curve = (fft.ifft((1j * fine.k) ** order * fft.fft(psi)) for order in (1, 2))
        energy = hbar**2 / (4 * mass) * (np.abs(slope) ** 2 - (psi.conj() * curve).real)
        moments.append(np.sum([np.abs(psi) ** 2, hbar / mass * (psi.conj() * slope).imag, energy], axis=1))
    momenta = Line(-np.pi * hbar / line.dx, 2 * np.pi * hbar / line.dx, fine.points)
    density = np.sum(np.abs(fft.fft(history[-1], fine.points) * line.dx) ** 2, axis=0) / (2 * np.pi * hbar)
    return Solution(Curve(fine, np.array(moments)), Curve(momenta, fft.fftshift(density)))


def _potential_difference(case: Case, line: Line, y: np.ndarray, t: float) -> np.ndarray:
    """Return δV = (V(x + ħy/2) − V(x − ħy/2))/ħ, or classically V′y, with V′ by differences of order four."""

    def across(half: np.ndarray | float) -> np.ndarray:
        x = line.x[:, None]
        return sample(case.potential, x=x + half, t=t) - sample(case.potential, x=x - half, t=t)

    if not is_classical(case):
        return across(case.hbar * y / 2) / case.hbar
    h = line.dx / 50
    return y * (8 * across(h) - across(2 * h)) / (12 * h)


def _added_slope(case: Case, line: Line, t: float) -> float | None:
    """Return the slope of V(x, t) − V(x, 0) if that is a straight line, which adds only slope·y to δV."""
    now, then = (sample(case.potential, x=line.x, t=time) for time in (t, 0.0))
    added = now - then
    slope = (added[-1] - added[0]) / (line.x[-1] - line.x[0])
    return slope if np.ptp(added - slope * line.x) <= 1e-14 * np.abs(now).max() else None


def _fokker_planck(case: Case, momenta: Line) -> np.ndarray:
    """Return the matrix of friction·∂p p + diffusion_p·∂p²."""
    bath = case.environment
    diffusion = bath.diffusion_p or bath.friction * case.mass * (bath.temperature or 0)
    first, second = (linalg.circulant(fft.ifft((1j * momenta.k) ** order).real) for order in (1, 2))
    return bath.friction * first * momenta.x + diffusion * second


def _strang(
    state: np.ndarray,
    drift: Callable[[float], Operator],
    kick: Callable[[np.ndarray, float], np.ndarray],
    dt: float,
    steps: int,
) -> Iterator[np.ndarray]:
    """Yield the state at the five times, `steps` apart. A step is half a drift, a kick and half a drift."""
    half, whole = drift(dt / 2), drift(dt)
    yield state
    for interval in range(INTERVALS):
        for step in range(steps):
            state = kick((whole if step else half)(state), (interval * steps + step + 0.5) * dt)
        state = half(state)
        yield state


def _grain(case: Case) -> int:
    """Return the fewest equal parts of an interval such that V switches only between two of them."""
    if not case.potential.may_jump("t"):
        return 1
    x = np.interp(1 / math.e, [0, 1], case.grid.x)  # any point that is not special
    switches = jumps(lambda t: sample(case.potential, x=x, t=t), 0, case.time.end) * INTERVALS / case.time.end
    fractions = [Fraction(switch).limit_denominator(FINEST_GRAIN) for switch in switches]
    if not np.allclose(np.array(fractions, float), switches, rtol=0, atol=1e-12):
        raise NotImplementedError("a potential that switches at times which are not simple fractions of the end")
    return math.lcm(*(fraction.denominator for fraction in fractions))


def _extrapolate(solve: Callable[[int], Solution], step: float, case: Case) -> Solution:
    """Return the limit of short steps, from 1/2, 1/3, 1/4 and 1/5 of this one.

    Strang's error is a series in dt², so the value at 0 of the cubic in dt² through the four is of order eight.
    """
    parts, grain = (2, 3, 4, 5), _grain(case)
    solutions = [solve(n * grain * math.ceil(case.time.end / (INTERVALS * grain * step))) for n in parts]
    weights = [math.prod(n**2 / (n**2 - m**2) for m in parts if m != n) for n in parts]

    def limit(curves: list[Curve]) -> Curve:
        return Curve(curves[0].line, np.tensordot(weights, [curve.samples for curve in curves], axes=1))

    return Solution(limit([s.moments for s in solutions]), limit([s.momentum_density for s in solutions]))
