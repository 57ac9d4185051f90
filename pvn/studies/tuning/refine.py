"""Refining the parameters with large errors, until the sum of the errors is well within the tolerance.

The constants steer the search, and are empirical unless a derivation is given.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pvn.automatic.resolution import Parameter, Resolution
from pvn.errors import RunError
from pvn.studies.tuning.estimate import KEYS, RATIO, ErrorEstimate, ErrorEstimator

# Shares of the tolerance.
_TARGET = 0.5  # for the sum of the errors
_SMALL = _TARGET / len(KEYS)  # if every error is within this, their sum meets the target
_AIM = 0.1  # for one error whose order is known
_NEGLIGIBLE = 0.01  # an error of the modes that is not worth trials of other scales

# Shares of the largest error.
_BELIEVED = 0.25  # a large error in one parameter shows in the others' too, so a smaller share may be only that
_AT_A_WALL = 0.5  # with this much in the box the state meets a wall, where even the step converges slowly

# Ratios of refinement.
_LEAST_RATIO, _MOST_RATIO = 1.25, 2.0  # where the order is known
_FAR_TOO_NARROW, _WIDE_RATIO = 0.1, 2.5  # a box with more than this error is widened by this ratio
_SCALE_RATIO = 1.3  # between the scales that are tried
_SCALE_GAIN = 1.5  # another scale is taken if it divides the modes' error by more than this

# Giving up.
_MOST_ROUNDS = 40
_STALL_ROUNDS, _STALL_SHARE = 8, 0.7  # the error has stalled if the last of so many is above this share of the first
_PRE_ASYMPTOTIC = 1e-2  # a larger error need not fall steadily, and never counts as stalled


@dataclass(frozen=True)
class Reference:
    """The resolution that stands in for the exact solution, and its own estimated error."""

    resolution: Resolution
    error: float


def refinements(estimator: ErrorEstimator, estimate: ErrorEstimate, tolerance: float) -> Iterator[ErrorEstimate]:
    """Yield the estimate after each round of refinement, until one meets the target. Collective."""
    totals = []
    while estimate.total > _TARGET * tolerance:
        totals.append(estimate.total)
        if _has_stalled(totals):
            raise RunError("refining no longer lowers the error")
        parameters = _to_refine(estimate, tolerance)
        resolution = estimate.resolution
        if "modes" in parameters:
            resolution = best_scale(estimator, estimate, tolerance)
        for parameter in parameters:
            ratio = _ratio(estimator, parameter, estimate.errors[parameter], tolerance)
            resolution = resolution.refined(parameter, ratio)
        estimate = estimator.estimate(resolution)
        yield estimate


def best_scale(estimator: ErrorEstimator, estimate: ErrorEstimate, tolerance: float) -> Resolution:
    """Return the resolution with a neighbouring scale if the modes err much less there, or else as it is."""
    present = estimate.resolution
    if estimate.errors["modes"] < _NEGLIGIBLE * tolerance:
        return present
    best, least = present, estimator.change(present, "modes")
    for ratio in (_SCALE_RATIO, 1 / _SCALE_RATIO):
        neighbour = present.rescaled(ratio)
        handicapped = _SCALE_GAIN * estimator.change(neighbour, "modes")
        if handicapped < least:
            best, least = neighbour, handicapped
    return best


def reference_for(estimator: ErrorEstimator, estimate: ErrorEstimate) -> Reference:
    """Return the resolution with every parameter refined once more, but for a box that could not be widened."""
    resolution = estimate.resolution
    wider_box_ran = resolution.refined("box", RATIO) in estimator.trials.done
    for parameter in estimate.errors:
        if parameter != "box" or wider_box_ran:
            resolution = resolution.refined(parameter, RATIO)
    return Reference(resolution, estimator.error_once_refined(estimate))


def _has_stalled(totals: list[float]) -> bool:
    if len(totals) > _MOST_ROUNDS:
        return True
    if len(totals) <= _STALL_ROUNDS:
        return False
    return _STALL_SHARE * totals[-_STALL_ROUNDS] < totals[-1] < _PRE_ASYMPTOTIC


def _to_refine(estimate: ErrorEstimate, tolerance: float) -> list[Parameter]:
    largest = max(estimate.errors.values())
    threshold = max(_SMALL * tolerance, _BELIEVED * largest)
    parameters = [parameter for parameter, error in estimate.errors.items() if error > threshold]
    if "box" in parameters and estimate.errors["box"] > _AT_A_WALL * largest:
        return [parameter for parameter in parameters if parameter in ("box", "modes")]
    return parameters


def _ratio(estimator: ErrorEstimator, parameter: Parameter, error: float, tolerance: float) -> float:
    """Return the ratio r by which to refine. Where the order p is known, e r⁻ᵖ = aim gives r = (e / aim)^(1/p)."""
    takes_differences = estimator.properties.difference_order is not None
    if parameter == "step" or (parameter == "cells" and takes_differences):
        ratio = float((error / (_AIM * tolerance)) ** (1 / estimator.orders[parameter]))
        return min(max(ratio, _LEAST_RATIO), _MOST_RATIO)
    if parameter == "box" and error > _FAR_TOO_NARROW:
        return _WIDE_RATIO
    return RATIO
