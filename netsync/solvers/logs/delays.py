"""What round-trip delays say of a row: how far to trust it, and which way it errs."""

import math
from dataclasses import replace

import numpy as np

from netsync.core.offsets import Offsets
from netsync.core.types import Floats, Indices
from netsync.solvers.logs.noise import MAD_TO_SIGMA, chords
from netsync.solvers.logs.series import link_rows, link_series

_RESOLUTION = 1e-12  # seconds


def weighted_by_delay(log: Offsets, time: Floats | None) -> Offsets:
    """Queueing only adds delay, and moves an offset by at most half of what it adds.

    So a row's variance grows by the square of half its delay above the link's least.
    """
    if log.delay is None:
        return log
    queued, own = np.zeros(len(log.i)), np.zeros(len(log.i))
    for rows in link_rows(log, time):
        queued[rows] = (log.delay[rows] - log.delay[rows].min()) / 2
        own[rows] = _own_noise(log, rows, time, queued[rows])
    if queued.max(initial=0) <= _RESOLUTION:
        return log
    if (log.weight != 1).any():
        return replace(log, weight=1 / (1 / log.weight + queued**2))
    # A link whose rows show no noise is taken to be as good as the others.
    shown = own[own > _RESOLUTION]
    usual = float(np.median(shown)) if len(shown) else 1e-4 * queued.max()
    variance = np.where(own > _RESOLUTION, own, usual).clip(min=1e-6 * queued.max()) ** 2
    return replace(log, weight=variance.min() / (variance + queued**2))


def queueing_bias(log: Offsets, time: Floats, period: float | None) -> Floats:
    """How far queueing is expected to have moved each offset.

    Where one direction of a link queues more than the other, its errors share a sign and do not
    average out. The asymmetry is the slope of the offset against the extra delay.
    """
    bias = np.zeros(len(log.i))
    if log.delay is None:
        return bias
    for rows in link_rows(log, time, fewest=5):
        series = link_series(log, rows, time, period)
        queued = (log.delay[rows] - log.delay[rows].min()) / 2
        # Distances from the chord between two neighbours are free of skew, and nearly of wander.
        span = series.gap[:-1] + series.gap[1:]
        share = series.gap[:-1] / np.where(span > 0, span, np.inf)
        of_offset, of_delay = (
            rise[:-1] - share * (rise[:-1] + rise[1:]) for rise in (series.rise, np.diff(queued))
        )
        usable = np.abs(of_delay) > _RESOLUTION
        slopes, weight = of_offset[usable] / of_delay[usable], np.abs(of_delay[usable])
        if not len(slopes):
            continue
        order = np.argsort(slopes)  # a weighted median, which steps and wild points do not move
        slope = slopes[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]]
        scatter = MAD_TO_SIGMA * (weight @ np.minimum(np.abs(slopes - slope), 10)) / weight.sum()
        if abs(slope) > 3 * scatter / math.sqrt(len(slopes)):
            bias[rows] = np.where(log.i[rows] == series.i, 1, -1) * np.clip(slope, -1, 1) * queued
    return bias


def _own_noise(log: Offsets, rows: Indices, time: Floats | None, queued: Floats) -> float:
    """The scatter of a link's quickest rows; but enough that several rows share the weight."""
    order = np.argsort(queued, kind="stable")
    least = float(queued[order[: max(2, len(rows).bit_length() - 2)]].max())
    quickest = rows[np.sort(order[: max(3, math.isqrt(len(rows)))])]
    if len(quickest) < 5:
        return least
    clock = np.arange(len(log.i), dtype=np.float64) if time is None else time
    terms, squares = chords(link_series(log, quickest, clock), np.zeros(len(quickest), np.int64), 1)
    scatter = MAD_TO_SIGMA * math.sqrt(np.median(squares / terms[:, 0])) if len(squares) else 0.0
    return max(least, scatter)
