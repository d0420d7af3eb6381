"""A log taken apart into time series, one for each link."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Series:
    """Offsets of clock `i` against clock `j`, in order of time."""

    i: int
    j: int
    rows: Indices  # in the log
    time: Floats
    offset: Seconds
    variance: Floats  # of each row's noise, up to a common factor

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, part: Indices | Mask | slice) -> Self:
        columns = self.rows[part], self.time[part], self.offset[part], self.variance[part]
        return type(self)(self.i, self.j, *columns)

    @cached_property
    def gap(self) -> Floats:
        """The time from each row to the next."""
        return np.diff(self.time)

    @cached_property
    def rise(self) -> Floats:
        """The change of offset from each row to the next."""
        return self.offset.change(slice(None, -1), slice(1, None))

    @cached_property
    def typical_gap(self) -> float:
        """The mean gap, with long silences cut short."""
        gaps = self.gap[self.gap > 0]
        if not len(gaps):
            return 0.0
        return float(np.minimum(gaps, np.sort(gaps)[int(0.9 * (len(gaps) - 1))]).mean())

    @cached_property
    def time_count(self) -> int:
        """How many different times the rows have."""
        return int(np.count_nonzero(self.gap)) + 1

    def split(self, starts: Indices) -> list[Self]:
        """The parts that begin at the first row and at each of `starts`."""
        if not len(starts):
            return [self]
        edges = np.unique([0, *starts.tolist(), len(self)]).tolist()
        return [self[start:end] for start, end in pairwise(edges)]


def link_rows(log: Offsets, time: Floats | None = None, fewest: int = 1) -> Iterator[Indices]:
    """The rows of each link that has at least `fewest`: by `time`, or else as the log has them."""
    link = np.minimum(log.i, log.j) * len(log.nodes) + np.maximum(log.i, log.j)
    if time is None or not (np.diff(time) < 0).any():
        order = np.argsort(link, kind="stable")
    else:
        order = np.lexsort((time, link))
    edges = np.flatnonzero(np.diff(link[order], prepend=-1, append=-1))
    for index in np.flatnonzero(np.diff(edges) >= fewest).tolist():
        yield order[edges[index] : edges[index + 1]]


def link_series(log: Offsets, rows: Indices, time: Floats, period: float | None = None) -> Series:
    """One link's rows, turned the way of the first. Offsets that wrap are made continuous."""
    i, j = int(log.i[rows[0]]), int(log.j[rows[0]])
    sign = np.where(log.i[rows] == i, 1.0, -1.0)
    offset = Seconds(sign * log.offset.whole[rows], sign * log.offset.fraction[rows])
    if period is not None:
        offset = Seconds.from_sum(
            np.zeros(len(rows)), np.unwrap(offset.modulo(period), period=period)
        )
    variance = 1 / log.weight[rows]
    return Series(i, j, rows, time[rows], offset, variance / np.median(variance))


def seconds_since_start(time: Seconds) -> Floats:
    return np.asarray((time.whole - time.whole.min()) + time.fraction)
