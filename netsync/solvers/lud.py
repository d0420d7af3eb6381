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
        finest = max(_low_quantile(exact, part.size - 1) / 30, _FINEST)
        at_rest = gain <= 1e-6 and np.abs(step).max() <= max(10 * finest, 1e-3)
        settled = at_rest and smoothing <= 1.1 * finest
        if settled or (smoothing < 0.3 and iterations % 4 == 0):
            moves = _coordinate_moves(
                part, phases, np.sqrt(precision), least=max(3 * smoothing, 0.05)
            )
            moved = deviations(phases + moves, 0)
            if moved.sum() < (1 - 1e-9) * exact.sum():
                phases, exact, settled = wrap(phases + moves), moved, False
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
    return distrusted_among(part.residuals(phases), part.weight, part.size - 1)


def distrusted_among(residuals: Floats, weight: Floats, unknowns: int) -> Mask:
    return distrusted_rows(residuals, weight, unknowns, 2 * np.pi, 100 * _FINEST)


def _reweighted_step(part: Component, phases: Floats, weights: Floats) -> Floats:
    """The Laplacian of the weights lies above the Hessian, so its step cannot go uphill."""
    other = part.reweighted(weights)
    inverse = other.inverse(other.degree * (1 + 1e-14), -other.weight, accuracy=0.1)
    return -inverse(other.outflow(other.weight * np.sin(part.residuals(phases))))


def _coordinate_moves(part: Component, phases: Floats, root_weight: Floats, least: float) -> Floats:
    """Moves that take single nodes out of local minima, which no small step leaves.

    Each row gives a candidate: the move that fits it exactly. A node's cost is concave between
    candidates, so the best move is one of them, and running sums give all their costs at once.
    """
    residuals = part.residuals(phases)
    node, move = np.concatenate([part.i, part.j]), np.concatenate([-residuals, residuals])
    order = np.argsort(8 * node + move)
    node, move, half_turn = node[order], move[order], np.exp(0.5j * move[order])
    terms = np.tile(root_weight, 2)[order] * half_turn.conj()
    first = np.searchsorted(node, np.arange(part.size))
    running = np.cumsum(terms)
    below = running - (running - terms)[first][node]
    cost = (half_turn * (2 * below - np.add.reduceat(terms, first)[node])).imag
    lowest = np.minimum.reduceat(cost, first)
    moves, best = np.zeros(part.size), cost == lowest[node]
    moves[node[best]] = move[best]
    present = np.add.reduceat(np.abs(terms.imag), first)
    gain = np.where((np.abs(moves) > least) & (lowest < 0.99999 * present), present - lowest, 0)
    # A cost holds only if the neighbours stay, so of two neighbours the lesser gain waits.
    moves[np.where(gain[part.i] < gain[part.j], part.i, part.j)] = 0
    return np.where(gain > 0, moves, 0)


def _low_quantile(deviations: Floats, unknowns: int) -> float:
    """A low quantile, which outliers do not reach, of the rows that the fit cannot pass through."""
    place = min(unknowns + (len(deviations) - unknowns) // 10, len(deviations) - 1)
    return float(np.partition(deviations, place)[place])
