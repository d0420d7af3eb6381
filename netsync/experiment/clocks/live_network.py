"""The part of a network that faults have left working."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netsync.core.graph import IndexedGraph, Topology
from netsync.core.types import Floats, Indices
from netsync.world.faults import Health


def first_nodes(graph: IndexedGraph) -> Indices:
    """The first node of each component."""
    return np.unique(graph.component, return_index=True)[1]


class LiveNetwork:
    """The nodes and links that work at one time."""

    def __init__(self, topology: Topology, health: Health, root: int = 0) -> None:
        """With moving nodes, `topology` is that of the moment."""
        self.kept = np.flatnonzero(health.alive)
        links = np.flatnonzero(health.working_in(topology))
        self.all_positions = topology.positions  # of the dead nodes too
        place = np.cumsum(health.alive) - 1
        self._chosen_root = place[root] if health.alive[root] else None
        labels = [topology.nodes[k] for k in self.kept.tolist()]
        self.graph = IndexedGraph(labels, place[topology.i[links]], place[topology.j[links]])

    @cached_property
    def linked(self) -> Indices:
        """The nodes that are not isolated, by their place among the living."""
        return np.flatnonzero(~self.graph.isolated)

    def errors(self, times: Floats) -> Floats:
        """Each node's time less the mean of its component, with a row for each moment."""
        component, count = self.graph.component, self.graph.component_count
        small = times - times[:, :1]  # full times are large, and a mean would round them
        if count == 1:
            return np.asarray(small - small.mean(axis=1, keepdims=True))
        group = component + count * np.arange(len(times))[:, None]
        sums = np.bincount(group.ravel(), small.ravel())
        return np.asarray(small - sums[group] / np.bincount(component)[component])

    def across_links(self, errors: Floats) -> Floats:
        return errors[:, self.graph.i] - errors[:, self.graph.j]

    @cached_property
    def root(self) -> Indices:
        """For each node the chosen root, or where that is out of reach its component's first."""
        roots = first_nodes(self.graph)
        if self._chosen_root is not None:
            roots[self.graph.component[self._chosen_root]] = self._chosen_root
        return roots[self.graph.component]

    @cached_property
    def hops(self) -> Indices:
        """From each node to its root."""
        graph, size = self.graph, len(self.kept)
        ends = graph.i.astype(np.int32), graph.j.astype(np.int32)
        links = csr_array((np.ones(len(graph.i)), ends), shape=(size, size))
        roots = np.unique(self.root)
        hops = dijkstra(links, directed=False, indices=roots, unweighted=True, min_only=True)
        return np.asarray(hops, dtype=np.int64)
