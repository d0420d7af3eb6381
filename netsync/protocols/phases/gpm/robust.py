"""Reweighting links against outliers, towards least unsquared deviations."""

import math

_SHRINK = 0.4  # of the smoothing, from one stage to the next
_NOISE_SHARE = 0.2
_FINEST = 1e-8


def stage_smoothing(stage: int) -> float:
    """Radians within which a residual still counts as its square."""
    return math.pow(_SHRINK, float(stage))


def least_smoothing(weight: float) -> float:
    """A part of the link's own deviation: finer smoothing is no more accurate, and far slower.

    A weight of exactly 1 states no deviation, and the link may be exact.
    """
    return _FINEST if weight == 1 else max(_FINEST, _NOISE_SHARE / math.sqrt(weight))


def reweighted(weight: float, squared_residual: float, smoothing: float) -> float:
    """The weight under which the squared cost has the gradient of `√weight·|residual|`."""
    smoothing = max(smoothing, least_smoothing(weight))
    return math.sqrt(weight / (squared_residual + smoothing * smoothing))
