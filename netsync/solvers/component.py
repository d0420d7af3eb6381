"""Connected components, which are solved and certified one by one."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from netsync.core.graph import IndexedGraph, distinct_pairs
from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Complexes, Floats, Indices, Mask
from netsync.solvers.forest import Forest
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

    @cached_property
    def data(self) -> Any:
        """The data matrix C."""
        return self.matrix(np.zeros(self.size), self.weight * self.rotation)

    def residuals(self, phases: Floats) -> Floats:
        return wrap(phases[self.i] - phases[self.j] - self.phase)

    def cost(self, phases: Floats) -> float:
        return float(4 * self.weight @ np.sin(self.residuals(phases) / 2) ** 2)

    @cached_property
    def bottleneck(self) -> float:
        """The weight of the lightest link on a heaviest spanning tree; repeated rows add up."""
        if self.weight.min() == 1:
            return 1.0
        rows = self.heaviest_tree
        link = distinct_pairs(self.i[rows], self.j[rows], self.size)[2]
        return float(np.bincount(link, self.weight[rows]).min())

    def reweighted(self, weight: Floats, phase: Floats | None = None) -> "Component":
        """The same rows under other weights, keeping what is known about the pattern."""
        other = Component(self.size, self.i, self.j, self.phase if phase is None else phase, weight)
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


def spanning_forest(graph: IndexedGraph) -> Forest:
    """Rooted at each component's first node."""
    return Forest(len(graph.nodes), graph.i, graph.j, first_nodes(graph))


def tree_phases(measurements: Measurements) -> Floats:
    """Phases that fit a spanning forest exactly; optimal where there are no other rows."""
    return spanning_forest(measurements).integrate(wrap(measurements.phase), wrap)


def _group(group: Indices, count: int) -> tuple[Indices, Indices]:
    start = np.concatenate([[0], np.cumsum(np.bincount(group, minlength=count))])
    return np.argsort(group, kind="stable"), start
