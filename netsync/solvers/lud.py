"""Least unsquared deviations (Wang and Singer 2013) by reweighting, for data with outliers.

The cost is `Σ √w·|x_i − exp(iφ)·x_j|`, each deviation in units of its own standard deviation.
It is smoothed at first, and the smoothing shrinks slowly enough for the estimate to follow.
"""

import numpy as np

from netsync.core.phases import wrap
from netsync.core.types import Floats, Mask, Progress
from netsync.solvers.component import Component
from netsync.solvers.outcome import Outcome, StopReason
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
    # A row that fits as well as the typical one keeps its weight, and the others lose theirs.
    weights *= typical * part.scale * deviation.min()
    final = refine(part.reweighted(weights), phases)
    return Outcome(final.phases, iterations, reason, weights=weights)


def distrusted_rows(part: Component, phases: Floats) -> Mask:
    """Rows more likely drawn uniformly from the circle than from the noise of the others.

    The noise level and the share of outliers are fitted by expectation-maximization, which unlike
    a median still works when most rows are outliers.
    """
    root = np.sqrt(part.weight / np.median(part.weight))
    scaled = np.abs(part.residuals(phases)) * root
    # The fit passes exactly through a spanning tree's worth of rows, whatever the noise.
    informative = np.argsort(scaled, kind="stable")[part.size - 1 :]
    if not len(informative):
        return np.zeros(len(scaled), bool)
    least = 100 * _FINEST
    noise, share = max(float(np.quantile(scaled[informative], 0.1)), least), 0.5
    for _ in range(100):
        honest = share * root * np.exp(-((scaled / noise) ** 2) / 2) / (noise * np.sqrt(2 * np.pi))
        trust = honest / (honest + (1 - share) / (2 * np.pi))
        count, before = float(trust[informative].sum()), noise
        if count < 1e-6:
            break
        share = (count + 1) / (len(informative) + 2)
        noise = max(float(np.sqrt(trust[informative] @ scaled[informative] ** 2 / count)), least)
        if abs(noise - before) <= 1e-4 * noise:
            break
    return np.asarray((trust < 0.5) & (scaled > 3 * noise))
