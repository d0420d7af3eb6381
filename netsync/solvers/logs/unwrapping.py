"""Counting the turns of offsets that drift through many periods: guesses, and their judging."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, eye_array, vstack

from netsync.core.graph import distinct_pairs
from netsync.core.phases import wrap
from netsync.core.types import Floats, Indices
from netsync.solvers.logs.least_squares import NormalEquations
from netsync.solvers.logs.model import ClockModel

_LARGEST_SKEWS = np.geomspace(1e-7, 1e-1, 13)  # from an OCXO to an RC oscillator
# How much longer each round's gaps may be than the last's. It is under 2, so that rows two apart,
# which may have wrapped, wait for what rows one apart have shown.
_GROWTH = 1.5
_CLEAR_ODDS = 100
_MOST_SCATTER = 1 / 6  # periods, as the RMS on one link; pure chance gives 0.29


def skew_guesses(model: ClockModel, phase: Floats, period: float) -> Iterator[Floats]:
    """Slopes in radians a second for each clock: none at all, and then ever bolder guesses.

    Two rows of one link show its rate, up to whole turns. Short gaps leave no doubt about the
    turns, and make the rate known well enough to count the turns of longer ones.
    """
    yield np.zeros(model.size)
    graph, free = model.merged, len(model.merged.nodes) - 1
    low, high, pair = distinct_pairs(graph.i, graph.j, free + 1)
    link, gap, turn = _changes(pair, model.time, np.where(graph.i < graph.j, phase, -phase))
    if not (len(gap) and free):
        return
    links = np.arange(len(low))
    entries = np.repeat([1.0, -1.0], len(low)), (np.tile(links, 2), np.concatenate([low, high]))
    incidence = coo_array(entries, shape=(len(low), free + 1)).tocsr()[:, 1:]
    design = vstack([incidence, eye_array(free)], format="csr")

    for largest in _LARGEST_SKEWS:
        safe_gap = period / (4 * largest)
        # The prior keeps the noise of a very short gap from passing for a large skew.
        prior = np.full(free, (safe_gap / 12) ** 2)
        slopes, information = np.zeros(free), np.zeros(len(low))
        rounds = np.ceil(np.log(np.maximum(gap / safe_gap, 1)) / np.log(_GROWTH))
        for rows in np.split(np.arange(len(gap)), np.flatnonzero(np.diff(rounds)) + 1):
            innovation = wrap(turn[rows] - (incidence @ slopes)[link[rows]] * gap[rows])
            information += np.bincount(link[rows], gap[rows] ** 2, len(low))
            gradient = incidence.T @ np.bincount(link[rows], gap[rows] * innovation, len(low))
            weight = np.concatenate([information, prior + 1e-12 * information.max()])
            slopes += NormalEquations(design, weight, iterate=model.is_wide).solve(gradient)
        yield np.concatenate([[0], slopes])[model.number]
        if safe_gap < gap[0]:
            return


def choose_guess(model: ClockModel, fits: list[tuple[float, Floats]]) -> tuple[int, bool]:
    """Which of these costs and unknowns to keep, and whether a better fit leaves it in doubt.

    Whole turns can explain noise too. So a fit's likelihood is divided by the number of ways in
    which clocks as fast as its own could have turned, and a later guess needs clear odds.
    """
    costs = np.array([cost for cost, _ in fits])
    likelihood = -model.degrees_of_freedom / 2 * np.log(np.maximum(costs, 1e-300))
    slopes = np.array([model.slopes() @ unknowns for _, unknowns in fits])
    turns = np.abs(slopes) * np.ptp(model.time) / (2 * np.pi)
    evidence = likelihood - np.log1p(2 * turns).sum(axis=1)
    best, clear = 0, np.log(_CLEAR_ODDS)
    for later in range(1, len(fits)):
        if evidence[later] > evidence[best] + clear:
            best = later
    rivals = (evidence > evidence[best]) & (np.abs(turns - turns[best]).max(axis=1) > 0.5)
    return best, bool(rivals.any())


def has_lost_count(model: ClockModel, turns: Floats) -> bool:
    """Whether some link's residuals spread round the circle, as they do under a wrong skew."""
    pair = distinct_pairs(model.log.i, model.log.j, model.size)[2]
    squares = np.where(model.merged.i == model.merged.j, 0, turns**2)  # references have no skew
    return bool((np.bincount(pair, squares) > _MOST_SCATTER**2 * np.bincount(pair)).any())


def _changes(pair: Indices, time: Floats, phase: Floats) -> tuple[Indices, Floats, Floats]:
    """The link, the time between and the change of phase, for rows 1, 2, 4, … apart, by gap."""
    order = np.lexsort((time, pair))
    earlier, later = [order[:0]], [order[:0]]
    for lag in 2 ** np.arange(int(np.bincount(pair).max()).bit_length()):
        a, b = order[:-lag], order[lag:]
        usable = (pair[a] == pair[b]) & (time[b] > time[a])
        earlier.append(a[usable])
        later.append(b[usable])
    a, b = np.concatenate(earlier), np.concatenate(later)
    by_gap = np.argsort(time[b] - time[a], kind="stable")
    a, b = a[by_gap], b[by_gap]
    return pair[a], time[b] - time[a], phase[b] - phase[a]
