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

_FINEST = 1e-8  # radians of smoothing at the end, on a row of median weight, if there is no noise


def lud(part: Component, phases: Floats, progress: Progress, max_iterations: int = 1000) -> Outcome:
    """Reweight and step until the smoothing is far below the noise and the cost stops falling."""
    typical = np.median(part.weight)
    precision = part.weight / typical

    def deviations(phases: Floats, smoothing: float) -> Floats:
        chord = 2 * np.sin(part.residuals(phases) / 2)
        return np.asarray(np.sqrt(precision * chord**2 + smoothing**2))

    smoothing, iterations, settled = 1.0, 0, False
    deviation, step = deviations(phases, smoothing), np.zeros(part.size)
    while not settled and iterations < max_iterations:
        progress("Reweighting", None)
        before, momentum = float(deviation.sum()), step
        step = _reweighted_step(part, phases, precision / deviation)
        deviation = deviations(phases + step + 0.8 * momentum, smoothing)
        if deviation.sum() < before:
            step = step + 0.8 * momentum
        phases, iterations = wrap(phases + step), iterations + 1

        exact = deviations(phases, 0)
        gain = 1 - np.hypot(exact, smoothing).sum() / before
        finest = max(_noise_floor(exact, part.size - 1) / 30, _FINEST)
        settled = smoothing <= 1.1 * finest and gain <= 1e-6
        # While the estimate is still finding its way, the smoothing waits for it.
        smoothing = max(smoothing * (0.95 if gain > 1e-4 and smoothing > 0.05 else 0.6), finest)
        deviation = np.hypot(exact, smoothing)
    # Scaled so that the squared cost under these weights is the unsquared cost.
    weights = precision / deviation * np.sqrt(typical * part.scale)
    final = refine(part.reweighted(weights), phases)
    reason: StopReason = "converged" if settled else "iteration-limit"
    return Outcome(final.phases, iterations, reason, weights=weights)


def distrusted(part: Component, phases: Floats) -> Mask:
    """The rows that a finished fit takes for outliers."""
    residuals = part.residuals(phases)
    return distrusted_rows(residuals, part.weight, part.size - 1, 2 * np.pi, 100 * _FINEST)


def _reweighted_step(part: Component, phases: Floats, weights: Floats) -> Floats:
    """The Laplacian of the weights lies above the Hessian, so its step cannot go uphill."""
    other = part.reweighted(weights)
    inverse = other.inverse(other.degree * (1 + 1e-14), -other.weight, accuracy=0.1)
    return -inverse(other.outflow(other.weight * np.sin(part.residuals(phases))))


def _noise_floor(deviations: Floats, unknowns: int) -> float:
    """A low quantile, which outliers do not reach, of the rows that the fit cannot pass through."""
    place = min(unknowns + (len(deviations) - unknowns) // 10, len(deviations) - 1)
    return float(np.partition(deviations, place)[place])
