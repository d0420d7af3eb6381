"""Whether a clock wanders from its line, and where it then really ends.

A Kalman filter follows each link's residuals, once for each point on a grid of noise levels. The
likelihoods tell wander from white noise, and weigh the filters' estimates of the end.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.csgraph import dijkstra

from netsync.core.offsets import Offsets
from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.logs.least_squares import NormalEquations
from netsync.solvers.logs.series import link_rows

_FEWEST_TIMES = 8
_SINGLE_ROWS, _BIN_GROWTH = 40, 1.12  # older rows are averaged, in ever larger bins
_MOST_TESTED = 30  # links; those whose residuals drift most
# Twice the logarithm of likelihood ratios that white noise reaches in 1 log of 50, and 1 of 15.
CLEAR, SUSPECTED = 6.0, 2.0


class LinkResiduals(NamedTuple):
    """One link's measured less fitted offsets, in order of time."""

    i: int
    j: int
    time: Floats
    value: Floats
    weight: Floats


class EndEstimate(NamedTuple):
    value: float
    variance: float
    evidence: float  # for wander: twice the logarithm of the likelihood ratio


def link_residuals(
    log: Offsets, time: Floats, residuals: Floats, fewest: int = 1
) -> list[LinkResiduals]:
    found = []
    for rows in link_rows(log, time, fewest):
        i, j = int(log.i[rows[0]]), int(log.j[rows[0]])
        value = np.where(log.i[rows] == i, -1, 1) * residuals[rows]
        found.append(LinkResiduals(i, j, time[rows], value, log.weight[rows]))
    return found


def evidence_of_wander(
    log: Offsets, time: Floats, residuals: Floats
) -> dict[tuple[int, int], float]:
    """How clearly the residuals of the most suspect links are correlated in time."""
    rounding = 1e-12 + min(4e-16 * float(np.abs(log.offset.whole).max(initial=0)), 1e-9)
    long = [
        link
        for link in link_residuals(log, time, residuals, _FEWEST_TIMES)
        if _is_long(link) and link.value.std() > rounding
    ]
    by_chance = 2 * np.log(max(len(long), 1))  # among many links, one will stand out
    suspects = sorted(long, key=_drift, reverse=True)[:_MOST_TESTED]
    return {
        (link.i, link.j): np.inf
        if _is_autocorrelated(link)
        else filter_to_end(link, link.time[-1]).evidence - by_chance
        for link in suspects
    }


def end_corrections(
    links: list[LinkResiduals], end: float, held: Mask, line_stderrs: Floats
) -> tuple[Floats, Floats]:
    """How far each clock ends from its line, and the standard error of where it ends.

    The links' estimates are reconciled by least squares. Links of one clock share its wander, so
    their errors do not average out: each clock is given the error of its best path to a reference.
    """
    size = len(held)
    if not links:
        return np.zeros(size), line_stderrs
    i, j = np.array([(link.i, link.j) for link in links]).T
    estimates = [filter_to_end(link, end)[:2] if _is_long(link) else (0, np.nan) for link in links]
    value, variance = np.array(estimates).T
    if (short := np.isnan(variance)).all():
        return np.zeros(size), line_stderrs
    of_lines = np.nan_to_num(line_stderrs[i] ** 2 + line_stderrs[j] ** 2)
    variance = np.where(short, of_lines + np.nanmedian(variance), variance).clip(min=1e-30)

    paths = coo_array((variance, (i.astype(np.int32), j.astype(np.int32))), shape=(size, size))
    total = dijkstra(paths.tocsr(), directed=False, indices=np.flatnonzero(held), min_only=True)
    free = np.isfinite(total) & ~held
    clocks = eye_array(size, format="csr")[:, free]
    weight = (variance.min() / variance).clip(min=1e-10)
    correction = np.zeros(size)
    correction[free] = NormalEquations(clocks[i] - clocks[j], weight).fit(value)
    return correction, np.where(free, np.sqrt(total), line_stderrs)


def filter_to_end(link: LinkResiduals, end: float) -> EndEstimate:
    """The link's value at time `end`, averaged over the noise levels that its rows allow."""
    time, value, noise, width = _binned(link)
    count = len(link.time)
    unit = (link.time[-1] - link.time[0]) / count
    gaps, width = np.diff(time) / unit, width / unit
    # The levels are relative to the phase noise, whose own size is fitted. The first has neither.
    white, wander = np.meshgrid(
        [0, *np.geomspace(1 / count**2, 100, 13)], [0, *np.geomspace(10 / count**4, 1000, 25)]
    )
    white, wander = white.ravel(), wander.ravel()
    noises = noise[:, None] + white * width[:, None] / 12 + wander * width[:, None] ** 3 / 320

    # The first two rows give the offset and the rate, and the covariance [[a, b], [b, c]].
    gap = gaps[0]
    offset, rate = np.full(len(white), value[1]), np.full(len(white), (value[1] - value[0]) / gap)
    a, b = noises[1], noises[1] / gap
    c = (noises[0] + noises[1] + white * gap + wander * gap**3 / 3) / gap**2
    squares, logarithms = np.full(len(white), 1e-300), np.zeros(len(white))
    for row, gap in enumerate([*gaps[1:].tolist(), max(end - time[-1], 0) / unit], 2):
        offset = offset + rate * gap
        a = a + gap * (2 * b + gap * c + white + wander * (gap * gap / 3))
        b, c = b + gap * (c + wander * (gap / 2)), c + wander * gap
        if row == len(time):
            break
        innovation, spread = value[row] - offset, a + noises[row]
        squares += innovation**2 / spread
        logarithms += np.log(spread)
        offset, rate = offset + a / spread * innovation, rate + b / spread * innovation
        c = np.maximum(c - b * b / spread, 0)
        a, b = a * noises[row] / spread, b * noises[row] / spread

    freedom = len(time) - 2
    deviance = logarithms + freedom * np.log(squares)
    posterior = np.exp((deviance.min() - deviance) / 2)
    posterior /= posterior.sum()
    mean = float(posterior @ offset)
    variances = a * squares / (freedom - 2) + (offset - mean) ** 2
    # The grid is dense where a level is too small to matter. So that those points cannot outvote
    # the rest, the error's own prior is flat in its variance rather than in its logarithm.
    variance = posterior @ variances**2 / max(posterior @ variances, 1e-300)
    return EndEstimate(mean, float(variance), float(deviance[0] - deviance.min()))


def _is_long(link: LinkResiduals) -> bool:
    return int(np.count_nonzero(np.diff(link.time))) + 1 >= _FEWEST_TIMES


def _is_autocorrelated(link: LinkResiduals) -> bool:
    """From one row to the next, as under a servo. The filter's long bins would miss that."""
    scaled = link.value * np.sqrt(link.weight)
    scaled = scaled - scaled.mean()
    return bool(scaled[1:] @ scaled[:-1] > max(0.1, 5 / len(scaled) ** 0.5) * (scaled @ scaled))


def _drift(link: LinkResiduals) -> float:
    """The KPSS statistic, which is large where the values keep to one side for long."""
    scaled = link.value * np.sqrt(link.weight)
    scaled = scaled - scaled.mean()
    return float((np.cumsum(scaled) ** 2).mean() / max(scaled @ scaled, 1e-300))


def _binned(link: LinkResiduals) -> tuple[Floats, Floats, Floats, Floats]:
    """Each bin's mean time, mean value, relative variance and length of time."""
    distinct: Indices = np.flatnonzero(np.diff(link.time, prepend=-np.inf))
    sizes = np.concatenate([np.ones(_SINGLE_ROWS), np.floor(_BIN_GROWTH ** np.arange(200))])
    ages = np.cumsum(sizes.clip(max=max(len(distinct) // 24, 1)))
    starts = np.unique(distinct[(len(distinct) - ages).clip(min=0).astype(np.int64)])
    weight = link.weight / np.median(link.weight)
    total = np.add.reduceat(weight, starts)
    first = link.time[starts]
    since = link.time - first.repeat(np.diff(starts, append=len(weight)))
    time = first + np.add.reduceat(weight * since, starts) / total
    value = np.add.reduceat(weight * link.value, starts) / total
    return time, value, 1 / total, np.maximum.reduceat(since, starts)
