"""From a rough case, or one with no grid, to a cheap fixed one that meets a tolerance.

1. The search of an automatic run finds a reference that is several times more accurate than is asked.
2. `tuning.estimate` says what limits the accuracy of the grid that was given, if one was.
3. `tuning.coarsen` coarsens the reference's grid as far as it may go, and measures the error against the reference.
"""

from dataclasses import dataclass

from pvn.automatic.budget import Budget, OutOfReach, RunsAway, work
from pvn.automatic.report import accuracy_text
from pvn.automatic.resolution import Resolution
from pvn.automatic.search import Search
from pvn.automatic.sizing import with_method, without_grid
from pvn.case import Case, revise
from pvn.case.methods import FASTEST
from pvn.diagnostics.warning_log import WarningLog
from pvn.errors import CaseError, RunError
from pvn.studies.trials import Trials
from pvn.studies.tuning.coarsen import SAFETY, Coarsening
from pvn.studies.tuning.estimate import KEYS, ErrorEstimator

# These are empirical.
_REFERENCE_SHARE = 0.4  # of the tolerance, which the search is asked for
_REPORT_RUNS, _REPORT_SHARE = 12, 0.25  # the report on the given grid takes about so many runs, and this of the budget
_MOST_LOST = 0.1  # a basis that loses more of the initial state tells nothing of what else to refine
_MINOR = 0.01  # of the largest error: the order of a smaller one is not worth another run


@dataclass(frozen=True)
class Tuned:
    """A case that meets the tolerance, and its largest estimated relative error."""

    case: Case
    error: float


def converge(case: Case, accuracy: float | dict[str, float] | None, budget: Budget) -> Tuned:
    """Return a cheap case that has the accuracy, or raise RunError with what that would take. Collective."""
    say, asked = budget.say, revise(case, {"accuracy": accuracy, "output.remainders": False})
    settled = with_method(asked)
    trials = Trials(settled, asked.tolerances, budget)
    try:
        if not case.is_automatic:
            _report_given(trials, Resolution.of(case))
        coarsening = Coarsening(trials, _find_reference(settled, case.is_automatic, budget))
        coarsening.take_up_filter()
    except OutOfReach as error:
        raise RunError(f"could not reach {accuracy_text(asked)}: {error.problem}. {_advice(case, error)}") from None
    try:
        coarsening.run()
    except OutOfReach:
        say("The time budget is spent. This case meets the tolerance, but a cheaper one may too.")

    fixed = coarsening.resolution.applied_to(settled if case.is_automatic else case)
    tuned = Tuned(revise(fixed, {"output.remainders": case.output.remainders}), max(coarsening.errors.values()))
    cost = "" if case.is_automatic else f" at {work(tuned.case) / work(case):.3g} times the cost of the case given"
    say(f"Tuned: {coarsening.resolution}\n  estimated error {tuned.error:.1e},{cost or ' on a fixed grid'}")
    for name, record in coarsening.reference.records.items():
        line = f"  {name} = {record.value:.6g} {case.unit_of(name)}".rstrip()
        if record.is_cancelled:
            line += ", which is zero by symmetry, and was held against the mean of its absolute value"
        say(line)
    return tuned


def _find_reference(case: Case, is_automatic: bool, budget: Budget) -> Search:
    """Return a search that has ended in a checked reference."""
    tolerances = {name: _REFERENCE_SHARE * tolerance for name, tolerance in case.tolerances.items()}
    free = revise(case if is_automatic else without_grid(case), {"accuracy": tolerances})
    search = Search(free, budget, WarningLog(budget.comm), verifies=True)
    search.prepare()
    errors = search.reference_errors()
    worst = max(errors, key=lambda name: errors[name] / case.tolerances[name])
    if errors[worst] > SAFETY * case.tolerances[worst]:
        reason = search.plan.shortfall or "no grid in a box that the case allows does better"
        raise OutOfReach("accuracy", f"{reason}; the error was about {errors[worst]:.1e}, in {worst}")
    return search


def _report_given(trials: Trials, given: Resolution) -> None:
    """Print the error that each parameter of the given grid causes, and its observed order."""
    budget, say = trials.budget, trials.budget.say
    say(f"As given: {given}")
    runs = _REPORT_RUNS * len(given.axes) ** 2  # every axis is refined at once
    if runs * trials.work(given) * budget.seconds_per_work > _REPORT_SHARE * budget.seconds:
        say("  its own errors are not measured, since that would take much of the budget")
        return
    try:
        lost = trials(given).worst["lost"]
    except CaseError as refusal:
        if refusal.key != "initial":
            raise
        lost = 1.0  # nothing of the state is left on this grid
    if lost > _MOST_LOST:
        say(f"  the modes lose {lost:.2g} of the initial state")
        return
    estimator = ErrorEstimator(trials)
    estimate = estimator.estimate(given)
    say(f"  {'key':12}{'error':>9}  observed order")
    for parameter, error in estimate.errors.items():
        order = estimator.observed_order(estimate, parameter) if error > _MINOR * estimate.total else None
        say(f"  {KEYS[parameter]:12}{error:9.1e}  {'-' if order is None else format(order, '.1f')}")
    quantity = estimate.limited_quantity
    limited = quantity if quantity == "rho" else f"the observable {quantity}"
    say(f"  estimated error {estimate.total:.1e}; {KEYS[estimate.limiting_parameter]} limits the accuracy of {limited}")


def _advice(case: Case, error: OutOfReach) -> str:
    if isinstance(error, RunsAway):
        return error.advice.capitalize()
    method = "" if case.is_automatic or case.time.method == FASTEST else f", or set time.method: {FASTEST}"
    return f"Raise --budget or --tolerance{method}"
