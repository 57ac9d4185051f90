"""From a rough case to a cheap one that meets a tolerance.

1. `tuning.estimate` refines each discretisation parameter on its own, and finds its error by Richardson's estimate.
2. `tuning.refine` refines those with large errors until all are small. One more refinement gives a reference.
3. `tuning.coarsen` coarsens each as far as it may go, and measures the error against that reference.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pvn.automatic.resolution import Resolution
from pvn.case import Case
from pvn.case.methods import FASTEST
from pvn.errors import CaseError, PvnError, RunError
from pvn.grid import Grid
from pvn.numerics.basis import HermiteBasis
from pvn.parallel.communicator import Communicator
from pvn.physics.potential import Potential
from pvn.physics.states import initial_state
from pvn.physics.states.holding import GAVE_UP, holding_basis
from pvn.results.stored_state import StoredState
from pvn.studies.trials import OutOfTime, Trials, cost
from pvn.studies.tuning.coarsen import Coarsening
from pvn.studies.tuning.estimate import KEYS, ErrorEstimate, ErrorEstimator
from pvn.studies.tuning.refine import best_scale, reference_for, refinements

Say = Callable[[str], None]

_MOST_LOST = 0.1  # a basis that loses more of the initial state tells nothing of what to refine; empirical


@dataclass(frozen=True)
class Tuned:
    """A case that meets the tolerance, and its estimated relative error."""

    case: Case
    error: float


def converge(case: Case, tolerance: float, comm: Communicator, budget: float, say: Say) -> Tuned:
    """Return a cheap case that meets the tolerance, or raise RunError with how far the study got. Collective."""
    if not case.snapshot_times:
        raise CaseError("output.snapshots", "expected at least one time at which to measure the error, found none")
    trials = Trials(case, comm, budget)
    estimator = ErrorEstimator(trials)
    start = _starting_resolution(trials.case, comm, tolerance, say)

    estimate = None
    try:
        trials(start)  # first, so that a fault of the case is not taken for one of a refinement
        estimate = estimator.estimate(start)
        _report_start(estimator, estimate, tolerance, say)
        for refined in refinements(estimator, estimate, tolerance):
            estimate = refined
            say(f"Refined: {estimate.resolution}: {estimate.total:.1e}, limited by {_limit(estimate)}")
    except OutOfTime:
        raise _not_reached(case, tolerance, f"the time budget of {budget:g} s is spent", estimate) from None
    except PvnError as error:
        if not trials.done:  # the case itself is at fault
            raise
        raise _not_reached(case, tolerance, str(error), estimate) from None

    coarsening = Coarsening(trials, estimate, reference_for(estimator, estimate), tolerance)
    try:
        coarsening.run()
    except OutOfTime:
        say("The time budget is spent. This case meets the tolerance, but a cheaper one may too.")

    tuned = Tuned(coarsening.resolution.applied_to(case), coarsening.error)
    relative_cost = cost(tuned.case) / cost(case)
    say(f"Tuned: {coarsening.resolution}")
    say(f"  estimated error {tuned.error:.1e}, at {relative_cost:.3g} times the cost of the case given")
    for name, record in trials(coarsening.resolution).records.items():
        line = f"  {name} = {record.value:.6g}"
        if record.is_cancelled:
            line += ", which is zero by symmetry, and was held against the mean of its absolute value"
        say(line)
    return tuned


def _starting_resolution(case: Case, comm: Communicator, tolerance: float, say: Say) -> Resolution:
    """Return the case's own, but with a basis that holds the initial state if the case's is far from that."""
    grid = Grid.of(case)

    def search() -> tuple[float, HermiteBasis | None]:
        state = initial_state(case, grid, StoredState)
        lost = state.lost(state.basis)
        if lost > _MOST_LOST:
            return lost, holding_basis(state, Potential(case, grid))
        return lost, state.basis

    lost, basis = comm.on_root(search)
    if basis is None:
        raise RunError(f"could not reach {tolerance:g}: the modes lose {lost:.2g} of the state, and {GAVE_UP}")
    if lost > _MOST_LOST:
        say(f"The modes lose {lost:.2g} of the initial state, so the study starts from a basis that holds it.")
        return replace(Resolution.of(case), modes=basis.modes, scale=basis.scale)
    return Resolution.of(case)


def _report_start(estimator: ErrorEstimator, estimate: ErrorEstimate, tolerance: float, say: Say) -> None:
    """Print each parameter's error and observed order, and try other scales. This takes further trials."""
    start = estimate.resolution
    title = "As given" if start == Resolution.of(estimator.trials.case) else "Start"
    say(f"{title}: {start}\n  {'key':12}{'error':>9}  observed order")
    for parameter, error in estimate.errors.items():
        order = estimator.observed_order(estimate, parameter)
        shown = "-" if order is None else f"{order:.1f}"
        say(f"  {KEYS[parameter]:12}{error:9.1e}  {shown}")
    rescaled = best_scale(estimator, estimate, tolerance)
    advice = "no better one nearby" if rescaled == start else f"{rescaled.scale:g} makes better use of the modes"
    say(f"  {'grid.scale':12}{'':9}  {advice}")
    limit = f"{KEYS[estimate.limiting_parameter]} limits the accuracy of {estimate.limited_quantity}"
    say(f"  estimated error {estimate.total:.1e}; {limit}")


def _limit(estimate: ErrorEstimate) -> str:
    return f"{KEYS[estimate.limiting_parameter]}, in {estimate.limited_quantity}"


def _not_reached(case: Case, tolerance: float, cause: str, latest: ErrorEstimate | None) -> RunError:
    message = f"could not reach {tolerance:g}: {cause}"
    if latest:
        message += f"; the error was about {latest.total:.1e}, limited by {_limit(latest)}"
    message += ". Raise --budget or --tolerance"
    if case.time.method != FASTEST:
        message += f", or set time.method: {FASTEST}"
    if latest and latest.limited_quantity != "rho":
        message += ", or take that observable out if it is meant to be nil"
    return RunError(message)
