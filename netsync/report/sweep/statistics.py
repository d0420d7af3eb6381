"""One figure from the trials of one setting, with its 95% confidence interval."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from netsync.core.types import Floats

_TAIL = 0.025


class Estimate(NamedTuple):
    value: float
    low: float  # NaN where the trials are too few to tell
    high: float
    used: int  # the runs that had the figure


_NOTHING = Estimate(math.nan, math.nan, math.nan, 0)


def mean(values: Floats) -> Estimate:
    """Of values that are never negative."""
    return ratio_of_means(values, np.ones(len(values)))


def root_mean_square(values: Floats) -> Estimate:
    """Squares are averaged, since it is their mean that the Cramér–Rao bound limits."""
    return _root(mean(values**2))


def rms_ratio(above: Floats, below: Floats) -> Estimate:
    """Of two errors of the same runs. What they share cancels, and the interval is narrow."""
    return _root(ratio_of_means(above**2, below**2))


def share(hits: Floats) -> Estimate:
    """Of ones among zeros and ones, with Wilson's interval."""
    hits = hits[~np.isnan(hits)]
    if not (count := len(hits)):
        return _NOTHING
    value, z2_over_n = float(hits.mean()), ndtri(_TAIL) ** 2 / count
    middle = (value + z2_over_n / 2) / (1 + z2_over_n)
    half_width = math.sqrt(z2_over_n * value * (1 - value) + z2_over_n**2 / 4) / (1 + z2_over_n)
    return Estimate(value, min(middle - half_width, value), max(middle + half_width, value), count)


def median_wait(waits: Floats) -> Estimate:
    """A wait that never ended is infinite: it counts as the longest, and biases nothing.

    The interval is the narrowest pair of order statistics that holds the median often enough.
    """
    waits = np.sort(waits[~np.isnan(waits)])
    if not (count := len(waits)):
        return _NOTHING
    outside = int((bdtr(np.arange(count), count, 0.5) <= _TAIL).sum())
    low, high = (waits[outside - 1], waits[-outside]) if outside else (math.nan, math.nan)
    return Estimate(float(np.median(waits)), low, high, int(np.isfinite(waits).sum()))


def ratio_of_means(above: Floats, below: Floats) -> Estimate:
    """Student's interval for the logarithm, by the delta method: it stays above zero."""
    known = ~np.isnan(above + below)
    above, below, count = above[known], below[known], int(known.sum())
    if not below.any():
        return _NOTHING
    value = float(above.mean() / below.mean())
    if count < 2:
        return Estimate(value, math.nan, math.nan, count)
    spread = np.std(above / above.mean() - below / below.mean(), ddof=1) if value else 0.0
    factor = math.exp(stdtrit(count - 1, 1 - _TAIL) * spread / math.sqrt(count))
    return Estimate(value, value / factor, value * factor, count)


def _root(square: Estimate) -> Estimate:
    return Estimate(square.value**0.5, square.low**0.5, square.high**0.5, square.used)
