"""The overlapping Allan deviation of a record with gaps and breaks, by AllanTools."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats, Indices
from netsync.core.units import format_time

_ON_TIME = 0.25  # intervals; a row further than this from its place on the grid is irregular
_ROUNDING = 6e-4  # by which an interval may be moved to a rounder number
_MOST_EMPTY = 100  # places on the grid for each row


class Stretch(NamedTuple):
    """Rows between two steps, less their own line."""

    time: Floats
    phase: Floats  # seconds


class AllanDeviation(NamedTuple):
    tau: Floats
    deviation: Floats
    terms: Floats  # how many second differences each has


def grid_interval(stretches: Sequence[Stretch], asked: float | None) -> float:
    """The shortest averaging time. Evenly spaced rows have only whole multiples of their own."""
    usual = _usual_interval(stretches)
    if asked is None or not is_regular(stretches, usual):
        return asked or usual
    multiple = usual * max(round(asked / usual), 1)
    return asked if abs(asked / multiple - 1) < _ROUNDING else multiple


def _usual_interval(stretches: Sequence[Stretch]) -> float:
    """The mean of the gaps that are near the median, rounded if their scatter allows it."""
    gaps = np.concatenate([np.diff(stretch.time) for stretch in stretches])
    gaps = gaps[gaps > 0]
    median = float(np.quantile(gaps, 0.5, method="lower"))
    mean = float(gaps[np.abs(gaps - median) <= _ON_TIME * median].mean())
    rounded = (float(f"{mean:.{digits}g}") for digits in range(1, 5))
    return next(each for each in rounded if abs(each / mean - 1) < _ROUNDING)


def is_regular(stretches: Sequence[Stretch], interval: float) -> bool:
    """Whether nearly all gaps are whole numbers of intervals, or the interval is one of gaps."""
    gaps = np.concatenate([np.diff(stretch.time) for stretch in stretches])
    counts = gaps / min(interval, _usual_interval(stretches))
    return bool(np.mean(np.abs(counts - np.rint(counts)) <= _ON_TIME) > 0.9)


def allan_deviation(stretches: Sequence[Stretch], interval: float) -> AllanDeviation:
    """At octaves of the interval, up to a quarter of the longest stretch.

    A second difference counts only if all three of its rows are there and no step lies between.
    """
    grids = [grid for stretch in stretches for grid in _on_grids(stretch, interval)]
    longest = max(map(len, grids))
    lags = 2 ** np.arange(max(longest // 4, 1).bit_length())
    squares, terms = np.zeros(len(lags)), np.zeros(len(lags))
    for grid in grids:
        present = ~np.isnan(grid)
        counts = np.array(
            [np.sum(present[: -2 * m] & present[m:-m] & present[2 * m :]) for m in lags.tolist()]
        )
        if (usable := counts > 1).any():
            deviations = _by_allantools(grid, interval, lags[usable])
            squares[usable] += counts[usable] * deviations**2
            terms[usable] += counts[usable]
    known = terms > 0
    return AllanDeviation(
        interval * lags[known].astype(np.float64),
        np.sqrt(squares[known] / terms[known]),
        terms[known],
    )


def _by_allantools(phase: Floats, interval: float, lags: Indices) -> Floats:
    import allantools

    method = allantools.gradev if np.isnan(phase).any() else allantools.oadev
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about gradev's confidence intervals, which are not used
        return np.asarray(method(phase, taus=lags.astype(float))[1] / interval)


def _on_grids(stretch: Stretch, interval: float) -> Iterator[Floats]:
    """The row nearest to each place of an even grid, or NaN. A long silence starts a new grid."""
    gaps = np.diff(stretch.time) / interval
    if len(gaps) and np.mean(np.abs(gaps - np.maximum(np.rint(gaps), 1)) <= _ON_TIME) > 0.9:
        # Counting gap by gap follows a logger whose own rate is a little off.
        place, away = np.concatenate([[0], np.cumsum(np.rint(gaps))]), np.zeros(len(gaps) + 1)
    else:
        exact = (stretch.time - stretch.time[0]) / interval
        place = np.rint(exact)
        away = np.abs(exact - place)
    order = np.lexsort((away, place))
    nearest = order[np.diff(place[order], prepend=-1) > 0]
    silences = np.flatnonzero(np.diff(place[nearest]) > max(len(nearest), 1000))
    for rows in np.split(nearest, silences + 1):
        slots = (place[rows] - place[rows[0]]).astype(np.int64)
        if slots[-1] > _MOST_EMPTY * len(rows) + 100_000:
            raise InputError(
                f"interval: {format_time(interval)} is far shorter than the time between most "
                "rows. Give a longer one."
            )
        grid = np.full(slots[-1] + 1, np.nan)
        grid[slots] = stretch.phase[rows]
        yield grid
