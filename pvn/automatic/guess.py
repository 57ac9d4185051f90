"""A first idea of what a run must resolve, found without a step."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pvn.automatic.extent import Extent
from pvn.automatic.paths import follow
from pvn.automatic.room import Room
from pvn.automatic.sizing import Sizing, Target
from pvn.automatic.start import survey_start
from pvn.automatic.wells import is_driven, values_of
from pvn.case import Case
from pvn.diagnostics.health.pulses import missed_impulse
from pvn.integrators import integrator_for
from pvn.physics.evaluation import finite_or_zero

# The numbers are empirical.
_SPARE = 0.18  # of each half-width, since paths miss what is quantum and a regrid costs more than a little room
_FEWEST_STEPS = 20  # in the pilot, so that the series of the run itself is worth plotting
_TURN, _AT_ERROR, _LARGEST_TURN = 0.5, 5e-5, 1.0  # radians in a step, the error that they leave, and the most allowed
_PULSE_TRIALS = 12
_BORN_POINTS = 4096, 2**18  # the fewest and the most, at which V is transformed
_BORN_WINDOW = 20.0  # Kaiser's β, whose leak is 1e-8


@dataclass(frozen=True)
class Guess:
    """`targets` has what is needed up to ever later times, from t = 0."""

    targets: list[Target]
    room: Room


def first_guess(case: Case, level: float, step_error: float) -> Guess:
    """The tails are to be held down to `level`, and the steps to err by about `step_error` in all."""
    start = survey_start(case, level)
    forecast = follow(case, start.samples, start.extent, level)
    extents = [extent.moved(dict.fromkeys(extent.beyond(extent), _SPARE)) for extent in forecast.extents]
    if case.time.end and _reflects(case, extents[-1], level):
        fastest = extents[-1].fastest
        k = max(extents[-1].k, 2 * fastest / case.hbar)
        extents.append(replace(extents[-1], p_low=-fastest, p_high=fastest, k=k))

    turn = min(_TURN * (step_error / _AT_ERROR) ** 0.25, _LARGEST_TURN)
    step = min(case.time.end / _FEWEST_STEPS, turn / forecast.frequency if forecast.frequency else math.inf) or 1.0
    if is_driven(case):
        step = _step_for_drive(Sizing(case, start.room, 1), Target(extents[-1], level, step), step_error)
    return Guess([Target(extent, level, step) for extent in extents], start.room)


def _reflects(case: Case, extent: Extent, level: float) -> bool:
    """Whether a beam that no path turns back is reflected all the same.

    In Born's approximation, the amplitude of that is m |Ṽ(2p/ħ)|/ħp, where Ṽ is the Fourier transform of V.
    """
    if extent.p_low * extent.p_high <= 0 or not case.hbar or case.model != "nonlocal":
        return False
    momentum, length = abs(extent.p_low + extent.p_high) / 2, 2 * (extent.right - extent.left)
    wave_number = 2 * momentum / case.hbar
    count = int(np.clip(wave_number * length, *_BORN_POINTS))
    x, dx = np.linspace(extent.left - length / 4, extent.right + length / 4, count, retstep=True)
    values = finite_or_zero(values_of(case.potential, x))
    transform = np.abs(np.fft.rfft((values - np.median(values)) * np.kaiser(count, _BORN_WINDOW))) * dx
    beyond = 2 * np.pi * np.fft.rfftfreq(count, dx) >= wave_number
    return bool(case.mass * transform[beyond].max(initial=0) / (case.hbar * momentum) > level)


def _step_for_drive(sizing: Sizing, target: Target, step_error: float) -> float:
    """Return the step, shortened until the impulse of the changing force is taken well enough."""
    for _ in range(_PULSE_TRIALS):
        case = sizing.covering(target).applied_to(sizing.case)
        integrator = integrator_for(case)
        grid = integrator.grid_for(case)
        properties = integrator.properties_for(case, grid)
        missed, _ = missed_impulse(case, grid, properties.quadrature)
        if missed <= step_error:
            break
        factor = np.clip((step_error / (2 * missed)) ** (1 / properties.time_order), 0.25, 0.8)
        target = replace(target, step=float(case.time.step * factor))
    return target.step
