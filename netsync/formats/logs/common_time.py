"""One time for rows that different clocks stamped.

Clocks 100 s apart with a skew of 20 ppm would be fitted 2 ms wrong if each row kept its own.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from netsync.core.graph import IndexedGraph
from netsync.core.offsets import Seconds
from netsync.core.types import Floats

_LARGEST_SKEW = 1e-3  # more than a crystal does is a step, or noise


def on_one_clock(graph: IndexedGraph, offset: Seconds, reading: Seconds) -> Seconds:
    """Each row's time on the first clock `j` of its component, from `j`'s own reading.

    Clocks are taken outward from that one. Each gets its lead on it by interpolation between the
    rows that it shares with clocks that already have theirs.
    """
    firsts = graph.j[np.unique(graph.component[graph.j], return_index=True)[1]]
    if np.isin(graph.j, firsts).all():
        return reading
    size, count = len(graph.nodes), len(graph.i)
    ends = np.concatenate([graph.i, graph.j])
    own = (reading.whole - reading.whole[0]) + reading.fraction
    readings = np.concatenate([own + offset.floats(), own])
    order = np.lexsort((np.tile(np.arange(count), 2), ends))
    entries_of = np.split(order, np.searchsorted(ends[order], np.arange(1, size)))
    adjacency = coo_array((np.ones(count, bool), (graph.i, graph.j)), shape=(size, size)).tocsr()

    common = np.full(count, np.nan)
    for first in firsts.tolist():
        for node in breadth_first_order(adjacency, first, False, False).tolist():
            rows, stamps = entries_of[node] % count, readings[entries_of[node]]
            common[rows] = _filled_around_steps(stamps, common[rows])
    return reading.plus(common - own)


def _filled_around_steps(stamps: Floats, common: Floats) -> Floats:
    """A clock that restarts shows the same readings twice. Only the rows' order tells which."""
    known = np.flatnonzero(~np.isnan(common))
    if len(known) < 3 or len(known) == len(common):
        return _filled(stamps, common)
    gap, change = np.diff(common[known]), np.abs(np.diff((stamps - common)[known]))
    steps = np.flatnonzero(change > _LARGEST_SKEW * np.abs(gap) + 10 * np.median(change))
    cuts = [
        before + 1 + np.argmax(np.abs(np.diff(stamps[before : after + 1])))
        for before, after in zip(known[steps], known[steps + 1], strict=True)
    ]
    filled = np.concatenate([*map(_filled, np.split(stamps, cuts), np.split(common, cuts))])
    slack = np.median(np.abs(gap))
    is_in_order = np.sum(np.diff(filled) < -slack) <= np.sum(gap < -slack)
    return filled if is_in_order else _filled(stamps, common)


def _filled(stamps: Floats, common: Floats) -> Floats:
    """The common time of each of a clock's readings, from those where it is not NaN."""
    known = ~np.isnan(common)
    lead = _continued(stamps, stamps[known], (stamps - common)[known])
    return np.where(known, common, stamps - lead)


def _continued(at: Floats, x: Floats, y: Floats) -> Floats:
    """Linear interpolation that runs on at the mean slope; zero if there are no points."""
    if not len(x):
        return np.zeros(len(at))
    order = np.argsort(x)
    x, y = x[order], y[order]
    slope = (y[-1] - y[0]) / (x[-1] - x[0]) if x[-1] > x[0] else 0.0
    slope = slope if abs(slope) < _LARGEST_SKEW else 0.0
    return np.asarray(np.interp(at, x, y) + slope * (at - at.clip(x[0], x[-1])))
