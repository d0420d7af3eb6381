"""Reading a trace: when the network settled, how it recovered, and how it ended."""

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from netsync.core.graph import IndexedGraph
from netsync.core.phases import wrap
from netsync.core.types import Floats, Mask
from netsync.experiment.faults import fault_times
from netsync.results.fields import Recovery
from netsync.scenario.scenario import Scenario


def settled_from(close: Mask) -> int | None:
    """The first sample from which every one is close to the centralized answer."""
    first = int(np.flatnonzero(~close).max(initial=-1)) + 1
    return first if first < len(close) else None


def recoveries(scenario: Scenario, times: Floats, close: Mask) -> tuple[Recovery, ...]:
    """For each listed fault, the time to settle and stay so until the next fault or the end."""
    took: dict[float, float | None] = {}
    for at, end in pairwise([*fault_times(scenario), scenario.duration]):
        window = (times > at) & (times <= end)
        first = settled_from(close[window])
        took[at] = None if first is None else float(times[window][first] - at)
    faults = sorted((fault for fault in scenario.faults if fault.at in took), key=lambda f: f.at)
    return tuple(Recovery(fault.at, fault.kind, took[fault.at]) for fault in faults)


def is_twisted(graph: IndexedGraph, difference: Floats) -> bool:
    """Whether the difference of two answers winds around some cycle."""
    # Unwrap it along a spanning forest. A link off the forest that then jumps closes such a cycle.
    size = len(graph.nodes)
    roots = np.unique(graph.component, return_index=True)[1]
    ends = np.append(graph.i, np.full(len(roots), size)), np.append(graph.j, roots)
    joined = coo_array((np.ones(len(ends[0]), bool), ends), shape=(size + 1, size + 1))
    parent = breadth_first_order(joined.tocsr(), size, directed=False)[1]
    parent[size] = size
    difference = np.append(difference, 0.0)
    unwrapped = wrap(difference - difference[parent])
    while (parent != size).any():  # each pass doubles the stretch of path that is summed
        unwrapped, parent = unwrapped + unwrapped[parent], parent[parent]
    return bool((np.abs(unwrapped[graph.i] - unwrapped[graph.j]) > np.pi + 1e-6).any())
