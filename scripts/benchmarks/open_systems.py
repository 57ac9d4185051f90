"""Open systems beside QuTiP, at equal accuracy, on one core. It needs QuTiP (pip install qutip).

The well is x²/2 + x⁴/8, in Caldeira and Leggett's bath. QuTiP gets the number states that suit it best, the fewest of
them that reach the accuracy, and its fastest method; only its last solve is timed. pvn's time is that of the whole
call, with its search for a grid, its error estimate, the slowest rate and its files. "The solve alone" is what
corresponds to QuTiP's time: assembling and solving on the cheapest grid that reaches the accuracy.
"""

import bisect
import itertools
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import common
import numpy as np
import qutip

import pvn
from pvn.case import Case, load_case
from pvn.case.steady import for_steady_state
from pvn.grid import Axis, Grid
from pvn.numerics.basis import HermiteBasis
from pvn.numerics.hermite import hermite_functions
from pvn.parallel.startup import start
from pvn.physics.profile import Profile
from pvn.physics.states.steady import HeldState
from pvn.results.snapshot import state_of

FRICTION, TEMPERATURE, HBARS, ACCURACY = 0.2, 0.5, (0.5, 0.05), 1e-6
FREQUENCIES = (1.0, 1.25, 1.5, 1.75)  # of the oscillators whose number states are tried
METHODS: dict[str, dict[str, Any]] = {
    "direct": {"method": "direct"},
    "direct, reordered": {"method": "direct", "use_rcm": True},
    "power": {"method": "power"},
}
TIMES, CORRELATION_ERROR = np.linspace(0, 20, 51), 1e-4  # the error is relative to the largest |C|
INTEGRATORS = ("adams", "bdf", "dop853", "tsit5", "vern7")


def case_at(hbar: float) -> dict[str, Any]:
    environment = {"friction": FRICTION, "temperature": TEMPERATURE}
    return {"hbar": hbar, "potential": "x**2/2 + x**4/8", "environment": environment, "ignore_warnings": ["lindblad"]}


def liouvillian(hbar: float, levels: int, frequency: float) -> tuple[qutip.Qobj, qutip.Qobj]:
    """Return L, with Lρ = −(i/ħ)[H, ρ] − (iγ/2ħ)[x, {p, ρ}] − (γT/ħ²)[x, [x, ρ]]; and x."""
    a = qutip.destroy(levels + 4)  # so that the powers are exact in the levels that are kept
    x, p = np.sqrt(hbar / 2 / frequency) * (a + a.dag()), 1j * np.sqrt(hbar * frequency / 2) * (a.dag() - a)
    h, x, p = (qutip.Qobj(one.full()[:levels, :levels]).to("csr") for one in (p**2 / 2 + x**2 / 2 + x**4 / 8, x, p))
    with_x = qutip.spre(x) - qutip.spost(x)
    bath = 0.5j / hbar * with_x * (qutip.spre(p) + qutip.spost(p)) + TEMPERATURE / hbar**2 * with_x * with_x
    return qutip.liouvillian(h / hbar) - FRICTION * bath, x


def fastest(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """Return the least CPU time of some calls, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def solve_alone(hbar: float, half_width: float, cells: int, modes: int) -> HeldState:
    from pvn.parallel.communicator import Communicator  # these need PETSc to have started
    from pvn.parallel.subdomain import Subdomain
    from pvn.stationary.solution import steady_state

    axis = Axis((-half_width, half_width), cells, HermiteBasis(modes, TEMPERATURE**-0.5), 1.0)
    case, subdomain = loaded(hbar), Subdomain(Grid((axis,)), Communicator(start()), [np.ones(cells)])
    state, _ = steady_state(case, subdomain, Profile(case.potential, case, axis, "potential"), None)
    subdomain.close()
    return HeldState(axis, state.w)


@cache
def loaded(hbar: float) -> Case:
    return load_case(case_at(hbar), adapt=for_steady_state)


def steady_row(hbar: float, folder: str) -> list[object]:
    exact = pvn.steady(case_at(hbar) | {"accuracy": {"rho": 2e-9}}, folder).snapshot()
    x, rho = exact.x, exact.rho

    def error_of(values: np.ndarray) -> float:
        return float(np.linalg.norm(values - rho) / np.linalg.norm(rho))

    def error_in_levels(state: qutip.Qobj, frequency: float) -> float:
        length = np.sqrt(hbar / frequency)
        waves = hermite_functions(x / length, state.shape[0])
        return error_of(np.einsum("mx,mx->x", waves, state.full().real @ waves) / length)

    def suffices(levels: int, frequency: float) -> bool:
        return error_in_levels(qutip.steadystate(liouvillian(hbar, levels, frequency)[0]), frequency) <= ACCURACY

    # From a size that is too small, in steps of 3%. The first frequency that suffices wins.
    sizes = sorted({round((4 + 4 / hbar) * 1.03**n) for n in range(80)})
    levels, frequency = next(pair for pair in itertools.product(sizes, FREQUENCIES) if suffices(*pair))
    matrix, _ = liouvillian(hbar, levels, frequency)
    timings = {name: fastest(lambda o=options: qutip.steadystate(matrix, **o), 1) for name, options in METHODS.items()}
    method = min(timings, key=lambda name: timings[name][0])
    theirs, state = fastest(lambda: qutip.steadystate(matrix, **METHODS[method]))

    # The rate is held to its default of 1e-3. QuTiP finds none.
    ours, result = fastest(lambda: pvn.steady(case_at(hbar) | {"accuracy": {"rho": ACCURACY}}, folder))
    snapshot = result.snapshot()
    error = error_of(state_of(snapshot).moment_at("rho", x))

    grids = sorted(itertools.product([3.0], range(48, 161, 8), range(5, 22, 4)), key=lambda g: g[1] * g[2] ** 2)
    grid = next(grid for grid in grids if error_of(solve_alone(hbar, *grid).moment_at("rho", x)) <= ACCURACY)
    alone, _ = fastest(lambda: solve_alone(hbar, *grid))
    of_qutip = [theirs, error_in_levels(state, frequency), f"{levels} levels, {method}"]
    return [hbar, *of_qutip, ours, error, theirs / ours, alone, f"{grid[1]} × {grid[2]}", theirs / alone]


def steady_states(folder: str) -> None:
    header = ["ħ", "QuTiP's steadystate, s", "error of rho", "with", "pvn.steady, s", "error of rho", "speed-up"]
    header += ["the solve alone, s", "on", "speed-up"]
    common.print_table(header, [steady_row(hbar, f"{folder}/steady") for hbar in HBARS])


def correlation_row(hbar: float, folder: str) -> list[object]:
    """⟨x(t) x(0)⟩ in the steady state. Both times include finding that state. Each has the loosest settings that do."""
    case = case_at(hbar) | {"initial": "steady", "time": {"end": TIMES[-1]}, "output": {"series_interval": TIMES[1]}}

    def ours(accuracy: float) -> np.ndarray:
        found = pvn.correlate(case | {"accuracy": accuracy}, "x", "x", folder).correlation
        return found["re"] + 1j * found["im"]

    exact = ours(CORRELATION_ERROR / 100)

    def error_of(values: np.ndarray) -> float:
        return float(np.abs(values - exact[: len(values)]).max() / np.abs(exact).max())

    @cache
    def steady(levels: int, frequency: float) -> tuple[qutip.Qobj, qutip.Qobj, qutip.Qobj]:
        matrix, x = liouvillian(hbar, levels, frequency)
        return matrix, x, qutip.steadystate(matrix)

    def theirs(basis: tuple[int, float], method: str, tolerance: float, rows: int) -> tuple[float, float]:
        """Return the seconds and the error, over the first rows."""
        matrix, x, state = steady(*basis)
        options = {"method": method, "atol": tolerance, "rtol": 100 * tolerance, "nsteps": 10**6}
        seconds, values = fastest(
            partial(qutip.correlation_2op_1t, matrix, state, TIMES[:rows], [], x, x, options=options), 1
        )
        return seconds, error_of(values)

    # The settings are screened on the first rows, which only favours QuTiP, and then tightened until all rows pass.
    sizes = sorted({round((3 + 3 / hbar) * 1.05**n) for n in range(12)})

    def least_basis(frequency: float) -> tuple[int, float]:
        def suffices(levels: int) -> bool:
            return theirs((levels, frequency), "tsit5", 1e-8, len(TIMES) // 4)[1] <= CORRELATION_ERROR

        return sizes[bisect.bisect_left(sizes[:-1], True, key=suffices)], frequency

    bases = [least_basis(frequency) for frequency in FREQUENCIES[1:]]
    basis = min(bases, key=lambda basis: theirs(basis, "tsit5", 1e-8, len(TIMES) // 10)[0])
    settings = list(itertools.product(INTEGRATORS, (1e-6, 1e-7, 1e-8)))
    trials = {setting: theirs(basis, *setting, len(TIMES) // 10) for setting in settings}
    method, tolerance = min(settings, key=lambda setting: (trials[setting][1] > CORRELATION_ERROR, trials[setting][0]))
    stepping, their_error = theirs(basis, method, tolerance, len(TIMES))
    while their_error > CORRELATION_ERROR:
        if tolerance > 1e-8:
            tolerance /= 10
        else:
            basis = sizes[sizes.index(basis[0]) + 1], basis[1]
        stepping, their_error = theirs(basis, method, tolerance, len(TIMES))
    matrix = steady(*basis)[0]
    solving = min(fastest(partial(qutip.steadystate, matrix, **options), 1)[0] for options in METHODS.values())

    accuracies = CORRELATION_ERROR * np.array([100, 30, 10, 3, 1])
    accuracy = next(accuracy for accuracy in accuracies if error_of(ours(accuracy)) <= CORRELATION_ERROR)
    seconds, values = fastest(partial(ours, accuracy))
    row = [hbar, solving + stepping, their_error, f"{basis[0]} levels, {method}", seconds, error_of(values)]
    return [*row, f"{accuracy:g}", (solving + stepping) / seconds]


def correlations(folder: str) -> None:
    header = ["ħ", "QuTiP, s", "error of C", "with", "pvn.correlate, s", "error of C", "`accuracy`", "speed-up"]
    common.print_table(header, [correlation_row(hbar, f"{folder}/correlation") for hbar in HBARS])


def main() -> None:
    warnings.simplefilter("ignore", pvn.PvnWarning)
    with tempfile.TemporaryDirectory() as folder:
        steady_states(folder)
        correlations(folder)


if __name__ == "__main__":
    main()
