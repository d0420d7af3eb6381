"""Weights that trust the quickest exchanges."""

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


def _own_noise(log: Offsets, rows: Indices, time: Floats | None, queued: Floats) -> float:
    """The scatter of a link's quickest rows; but enough that several rows share the weight."""
    order = np.argsort(queued, kind="stable")
    least = float(queued[order[: max(3, len(rows).bit_length() - 1)]].max())
    quickest = rows[np.sort(order[: max(3, math.isqrt(len(rows)))])]
    if len(quickest) < 5:
        return least
    clock = np.arange(len(log.i), dtype=np.float64) if time is None else time
    terms, squares = chords(link_series(log, quickest, clock), np.zeros(len(quickest), np.int64), 1)
    scatter = MAD_TO_SIGMA * math.sqrt(np.median(squares / terms[:, 0])) if len(squares) else 0.0
    return max(least, scatter)
