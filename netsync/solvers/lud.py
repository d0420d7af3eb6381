"""Least unsquared deviations (Wang and Singer 2013) by reweighting, for data with outliers.

The cost is `Σ √w·|x_i − exp(iφ)·x_j|`, each deviation in units of its own standard deviation.
It is smoothed at first, and the smoothing shrinks slowly enough for the estimate to follow.
"""

import numpy as np

from netsync.core.phases import wrap
from netsync.core.types import Floats, Mask, Progress
from netsync.solvers.component import Component
from netsync.solvers.outcome import Outcome, StopReason
from netsync.solvers.outliers import distrusted_rows
from netsync.solvers.refine import refine

_FINEST = 1e-8  # radians of smoothing at the end, on a row of median weight


def lud(part: Component, phases: Floats, progress: Progress, max_iterations: int = 1000) -> Outcome:
    """Reweight and step until the smoothing is gone and the cost has stopped falling."""
    typical = np.median(part.weight)
    precision = part.weight / typical
    smoothing, previous = 1.0, np.inf
    reason: StopReason = "iteration-limit"
    iterations = 0
    while True:
        residuals = part.residuals(phases)
        deviation = np.sqrt(4 * precision * np.sin(residuals / 2) ** 2 + smoothing**2)
        weights = precision / deviation
        cost = float(deviation.sum())
        if smoothing == _FINEST and previous - cost <= 1e-7 * cost:
            reason = "converged"
        if reason == "converged" or iterations == max_iterations:
            break
        progress("Reweighting", float(np.log(smoothing) / np.log(_FINEST)))
        # The Laplacian of these weights lies above the Hessian, so its step cannot go uphill.
        inverse = part.inverse(part.at_both_ends(weights) * (1 + 1e-14), -weights)
        step = inverse(part.outflow(weights * np.sin(residuals)))
        phases = wrap(phases - 1.5 * step)
        moved = float(np.sqrt(np.mean((step[part.i] - step[part.j]) ** 2)))
        pace = 0.95 if moved > 0.03 * smoothing and smoothing > 0.03 else 0.7
        smoothing, previous = max(pace * smoothing, _FINEST), cost
        iterations += 1
    weights *= np.sqrt(typical * part.scale)  # so that the squared cost equals the unsquared one
    final = refine(part.reweighted(weights), phases)
    return Outcome(final.phases, iterations, reason, weights=weights)


def distrusted(part: Component, phases: Floats) -> Mask:
    """The rows that a finished fit takes for outliers."""
    residuals = part.residuals(phases)
    return distrusted_rows(residuals, part.weight, part.size - 1, 2 * np.pi, 100 * _FINEST)
