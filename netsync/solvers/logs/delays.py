"""What round-trip delays say of a row: how far to trust it, and which way it errs."""

import math
from dataclasses import replace

import numpy as np

from netsync.core.offsets import Offsets
from netsync.core.types import Floats, Indices
from netsync.solvers.logs.noise import MAD_TO_SIGMA, chords
from netsync.solvers.logs.series import link_rows, link_series

_RESOLUTION = 1e-12  # seconds
_FEWEST_ROWS = 7
_FEWEST_TO_RULE_OUT = 40  # rows, to show that a link does not queue
_CLEAR_F = 6.0  # an F statistic that chance seldom reaches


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
        if _is_only_noise(log, rows, time, queued[rows]):
            queued[rows] = 0
    if queued.max(initial=0) <= _RESOLUTION:
        return log
    if (log.weight != 1).any():
        return replace(log, weight=1 / (1 / log.weight + queued**2))
    # A link whose rows show no noise is taken to be as good as the others.
    shown = own[own > _RESOLUTION]
    usual = float(np.median(shown)) if len(shown) else 1e-4 * queued.max()
    variance = np.where(own > _RESOLUTION, own, usual).clip(min=1e-6 * queued.max()) ** 2
    return replace(log, weight=variance.min() / (variance + queued**2))


def queueing_bias(log: Offsets, time: Floats, residuals: Floats) -> Floats:
    """How far queueing is expected to have moved each offset. Rows to ignore have a NaN residual.

    Where one direction of a link queues more than the other, its errors share a sign and do not
    average out. So a first fit's residuals are regressed on the extra delay. The quickest fifth
    of the rows get a slope of their own, since short waits are more evenly shared than long ones.
    """
    bias = np.zeros(len(log.i))
    if log.delay is None:
        return bias
    for rows in link_rows(log, time, _FEWEST_ROWS):
        queued = (log.delay[rows] - log.delay[rows].min()) / 2
        if queued.max() <= _RESOLUTION:
            continue
        sign = np.where(log.i[rows] == log.i[rows[0]], 1, -1)
        delays = np.column_stack([queued, queued.clip(max=np.quantile(queued, 0.2))])
        line = np.column_stack([np.ones(len(rows)), time[rows] - time[rows].mean()])
        root = np.sqrt(log.weight[rows]) * ~np.isnan(residuals[rows])
        lead = np.nan_to_num(-sign * residuals[rows]) * root
        _, without = _regression(line * root[:, None], lead)
        slopes, left = _regression(np.hstack([line, delays]) * root[:, None], lead)
        if (without - left) / 2 > _CLEAR_F * left / (len(rows) - 4):
            # No offset is moved by more than half of its extra delay.
            bias[rows] = sign * np.clip(delays @ slopes[2:], -queued, queued)
    return bias


def _regression(design: Floats, values: Floats) -> tuple[Floats, float]:
    """The coefficients, and the sum of squares that is left."""
    size = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    scaled = np.linalg.lstsq(design / size, values, rcond=1e-9)[0]
    return scaled / size, float(np.sum((values - design @ (scaled / size)) ** 2))


def _own_noise(log: Offsets, rows: Indices, time: Floats | None, queued: Floats) -> float:
    """The scatter of a link's quickest rows; but enough that several rows share the weight."""
    order = np.argsort(queued, kind="stable")
    least = float(queued[order[: max(2, len(rows).bit_length() - 2)]].max())
    quickest = rows[np.sort(order[: max(3, math.isqrt(len(rows)))])]
    return least if len(quickest) < 5 else max(least, _scatter(log, quickest, time))


def _is_only_noise(log: Offsets, rows: Indices, time: Floats | None, queued: Floats) -> bool:
    """Whether the delays vary no more than the timestamps' noise makes them, as on a bare wire.

    The quickest exchanges are then no better than the others. That noise is as large in half a
    delay as in an offset, and n normal draws span under 2·√(2·ln n) standard deviations.
    """
    if len(rows) < _FEWEST_TO_RULE_OUT:
        return False
    quickest = rows[np.sort(np.argsort(queued, kind="stable")[: len(rows) // 4])]
    span = 2 * math.sqrt(2 * math.log(len(rows))) + 1
    return bool(queued.max() < span * _scatter(log, quickest, time))


def _scatter(log: Offsets, rows: Indices, time: Floats | None) -> float:
    """The standard deviation of these rows of one link, about the chords of their neighbours."""
    clock = np.arange(len(log.i), dtype=np.float64) if time is None else time
    terms, squares = chords(link_series(log, rows, clock), np.zeros(len(rows), np.int64), 1)
    return MAD_TO_SIGMA * math.sqrt(np.median(squares / terms[:, 0])) if len(squares) else 0.0
