"""Results as the objects of other libraries, which are imported only when asked for."""

import importlib
import math
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

import numpy as np

from pvn.case.saved import SavedUnits
from pvn.errors import InputError
from pvn.numerics.basis import MARGIN
from pvn.numerics.hermite import hermite_functions
from pvn.results.state_file import MOMENTS
from pvn.results.stored_state import StoredState

_PURE_NUMBER = "1"  # its unit, by the CF conventions


def _optional(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this export needs {name}: pip install {name}") from error


def snapshot_dataset(state: StoredState, p: np.ndarray | None, with_modes: bool = True) -> Any:
    axis = state.axis
    variables = {name: (("x",), state.stored(name)) for name in MOMENTS}
    coordinates = {"x": state.stored("x"), "t": state.header.t}
    attributes = {"hbar": state.header.hbar, "mass": axis.mass, "scale": axis.scale} | (
        {"p0": axis.p0} if axis.p0 else {}
    )
    dataset = _optional("xarray").Dataset(variables, coordinates, attributes)
    if with_modes:
        dataset = dataset.assign(R=(("x", "k"), state.read(slice(None)))).assign_coords(k=np.arange(axis.modes))
    if p is not None:
        dataset = dataset.assign(W=(("x", "p"), state.summed(axis.wigner(p)))).assign_coords(p=p)
    if state.units.system:
        for name, variable in dataset.variables.items():
            variable.attrs["units"] = state.units.of("R_k" if name == "R" else name) or _PURE_NUMBER
        dataset.attrs |= {f"{name}_units": state.units.of("p" if name == "p0" else name) for name in attributes}
    return dataset


def result_dataset(
    states: Iterable[StoredState], series: dict[str, np.ndarray], units: SavedUnits, p: np.ndarray | None
) -> Any:
    xarray = _optional("xarray")
    frames = [snapshot_dataset(state, p, with_modes=False) for state in states]
    dataset = xarray.concat(frames, "t") if frames else xarray.Dataset()
    dataset = dataset.assign_coords(series_t=("series_t", series.pop("t"), _attributes(units, "t")))
    columns = {}
    for name, column in series.items():
        free_name = f"series_{name}" if name in dataset else name
        columns[free_name] = ("series_t", column, _attributes(units, name))
    return dataset.assign(columns)


def _attributes(units: SavedUnits, column: str) -> dict[str, str]:
    """An observable of unknown dimension is not called a pure number."""
    if not units.system:
        return {}
    is_unknown = column in units.observables and units.observables[column] is None
    return {"units": "" if is_unknown else units.of_column(column) or _PURE_NUMBER}


def number_basis(
    state: StoredState, kernel: Callable[[np.ndarray], np.ndarray], levels: int, omega: float
) -> np.ndarray:
    """Return ⟨n|ρ|m⟩ = ∫∫ φ_n(X) ρ(X, Y) φ_m(Y) dX dY, for the lowest number states φ of an oscillator.

    φ_n(X) = h_n(X/ℓ)/√ℓ, with the Hermite functions h_n and ℓ = √(ħ/mω). `kernel` gives ρ between some points.
    The integrals are sums over equally spaced points. These are exact for wave numbers below 2π/Δ, so the spacing Δ
    is about 2π over the sum of the highest wave numbers of φ and of ρ.
    """
    hbar, axis = state.header.hbar, state.axis
    if not (hbar > 0 and omega > 0 and levels >= 1):
        raise InputError(f"to_qutip: expected positive hbar, levels and omega, found {hbar}, {levels} and {omega}")
    length = math.sqrt(hbar / (axis.mass * omega))
    reach = math.sqrt(2 * levels) + MARGIN  # of h_n, and of its Fourier transform, which is h_n again
    k_states = reach / length
    # ρ(X, Y) = R((X + Y)/2, (X − Y)/ħ), so in X it has the modes' p/ħ and half of the cells' π/Δx.
    k_kernel = (abs(axis.p0) + axis.basis.reach_p + MARGIN / axis.scale) / hbar + np.pi / (2 * axis.dx)
    left = max(-reach * length, axis.box[0])
    right = min(reach * length, axis.box[1])
    count = math.ceil((right - left) * (k_states + k_kernel) / (2 * np.pi))
    x, dx = np.linspace(left, right, max(2, count), retstep=True)
    weights = hermite_functions(x / length, levels) / math.sqrt(length) * dx
    return weights @ kernel(x) @ weights.T


def qutip_operator(state: StoredState, kernel: Callable[[np.ndarray], np.ndarray], levels: int, omega: float) -> Any:
    return _optional("qutip").Qobj(number_basis(state, kernel, levels, omega))
