"""Connected components, which are solved and certified one by one."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Complexes, Floats, Indices, Mask
from netsync.solvers.linear import Pattern


class Component(Pattern):
    """Connected measurements, with weights divided by `scale` so that the largest is 1."""

    def __init__(self, size: int, i: Indices, j: Indices, phase: Floats, weight: Floats) -> None:
        self.scale = float(weight.max())
        super().__init__(size, i, j, weight / self.scale)
        self.phase = phase
        self.total_weight = float(self.weight.sum())

    @cached_property
    def rotation(self) -> Complexes:
        """Each row's measurement `exp(iφ)`."""
        return np.asarray(np.exp(1j * self.phase))

    def residuals(self, phases: Floats) -> Floats:
        return wrap(phases[self.i] - phases[self.j] - self.phase)

    def cost(self, phases: Floats) -> float:
        return float(4 * self.weight @ np.sin(self.residuals(phases) / 2) ** 2)

    def reweighted(self, weight: Floats) -> "Component":
        """The same rows under other weights, keeping what is known about the pattern."""
        other = Component(self.size, self.i, self.j, self.phase, weight)
        other.ground, other.strategy, other._position = self.ground, self.strategy, self._position
        return other


def pieces(
    graph: IndexedGraph, wanted: Mask
) -> Iterator[tuple[Indices, Indices, Indices, Indices]]:
    """For each wanted component: its nodes, its rows, and those rows' ends counted within it."""
    count = graph.component_count
    if count == 1:
        if wanted[0]:
            yield np.arange(len(graph.nodes)), np.arange(len(graph.i)), graph.i, graph.j
        return
    nodes, node_start = _group(graph.component, count)
    rows, row_start = _group(graph.component[graph.i], count)
    local = index_within(graph.component)
    for number in np.flatnonzero(wanted):
        own = rows[row_start[number] : row_start[number + 1]]
        members = nodes[node_start[number] : node_start[number + 1]]
        yield members, own, local[graph.i[own]], local[graph.j[own]]


def components(
    measurements: Measurements, wanted: Mask
) -> Iterator[tuple[Indices, Indices, Component]]:
    """Each wanted component, after the indices of its nodes and of its rows."""
    phase, weight = wrap(measurements.phase), measurements.weight
    for nodes, rows, i, j in pieces(measurements, wanted):
        yield nodes, rows, Component(len(nodes), i, j, phase[rows], weight[rows])


def index_within(group: Indices) -> Indices:
    """Each item's place among the items of its own group."""
    order, start = _group(group, 0)
    place = np.empty_like(order)
    place[order] = np.arange(len(group)) - start[group[order]]
    return place


def first_nodes(graph: IndexedGraph) -> Indices:
    """The first node of each component."""
    highest_so_far = np.maximum.accumulate(graph.component)
    return np.searchsorted(highest_so_far, np.arange(graph.component_count))


def sum_rows(graph: IndexedGraph, values: Floats | None = None) -> Floats:
    """For each component, the sum of its rows' values, or else the number of its rows."""
    return np.bincount(graph.component[graph.i], values, graph.component_count).astype(float)


def is_tree(graph: IndexedGraph) -> Mask:
    """Which components have no cycle and no repeated row; a lone node is one."""
    return np.asarray(sum_rows(graph) == np.bincount(graph.component) - 1)


def tree_phases(measurements: Measurements) -> Floats:
    """Phases that fit a spanning forest exactly; optimal where there are no other rows."""
    return sum_along_tree(measurements, measurements.phase, wrap)


def sum_along_tree(
    graph: IndexedGraph, difference: Floats, reduce: Callable[[Floats], Floats] = np.asarray
) -> Floats:
    """Values, zero at first nodes, with `value[i] − value[j] = difference` on a spanning forest."""
    size, i, j = len(graph.nodes), graph.i, graph.j
    roots = first_nodes(graph)
    # One extra node above all the roots lets a single search cover every component.
    ends = np.concatenate([i, np.full(len(roots), size)]), np.concatenate([j, roots])
    forest = csr_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
    parent = breadth_first_order(forest, size, directed=False)[1]
    parent[size] = size
    values = np.zeros(size + 1)
    down, up = parent[i] == j, parent[j] == i
    values[i[down]] = difference[down]
    values[j[up]] = -difference[up]
    while (parent != size).any():  # each pass doubles the stretch of the path that is summed
        values, parent = reduce(values + values[parent]), parent[parent]
    return values[:size]


def _group(group: Indices, count: int) -> tuple[Indices, Indices]:
    start = np.concatenate([[0], np.cumsum(np.bincount(group, minlength=count))])
    return np.argsort(group, kind="stable"), start
