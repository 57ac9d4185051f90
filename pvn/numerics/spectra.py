"""Windowed Fourier transforms of evenly spaced samples, as densities in the angular frequency ω."""

from collections.abc import Callable

import numpy as np

# Each is a function of u, the distance from its peak over its half-width, for 0 ≤ u ≤ 1.
WINDOWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "hann": lambda u: (1 + np.cos(np.pi * u)) / 2,
    "blackman": lambda u: 0.42 + 0.5 * np.cos(np.pi * u) + 0.08 * np.cos(2 * np.pi * u),
    "none": np.ones_like,
}
_PADDING = 8  # frequencies for each sample, so that a line is drawn smoothly and its peak can be read off


def power_spectrum(values: np.ndarray, dt: float, window: str) -> tuple[np.ndarray, np.ndarray]:
    """Return ω from 0 to π/dt, and P(ω) = dt |Σ w_n (f_n − f̄) exp(iω t_n)|² / (π Σ w_n²), with f̄ = Σ w f / Σ w.

    By Parseval's theorem, the trapezoidal rule gives ∫ P dω = Σ w² (f − f̄)² / Σ w² exactly.
    """
    weights = WINDOWS[window](np.abs(np.linspace(-1, 1, len(values))))
    windowed = weights * (values - np.average(values, weights=weights))
    count = _PADDING * (len(values) - 1)
    power = np.abs(np.fft.rfft(windowed, count)) ** 2 * dt / (np.pi * (weights @ weights))
    return 2 * np.pi * np.fft.rfftfreq(count, dt), power


def correlation_spectrum(values: np.ndarray, dt: float, window: str) -> tuple[np.ndarray, np.ndarray]:
    """Return ω from −π/dt to π/dt, and S(ω) = 2 Re ∫ w(t) C(t) exp(iωt) dt from 0 to T, by the trapezoidal rule.

    The window has its peak at t = 0, so ∫ S dω/2π = Re C(0).
    """
    weights = WINDOWS[window](np.linspace(0, 1, len(values)))
    weights[[0, -1]] /= 2
    count = _PADDING * (len(values) - 1)
    spectrum = 2 * dt * count * np.fft.ifft(weights * values, count).real
    orders = np.arange(-count // 2, count // 2 + 1)
    return 2 * np.pi * orders / (count * dt), spectrum[orders]
