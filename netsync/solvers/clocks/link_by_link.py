"""The `kalman` estimate: links are filtered apart, and their offsets fitted at one instant."""

from dataclasses import dataclass

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.laplacian import Laplacian, centred, component_means
from netsync.solvers.clocks.links import LinkFilters


@dataclass(frozen=True, eq=False)
class LinkOffsets:
    """For each link that was heard: clock j minus clock i, and its inverse variance."""

    graph: IndexedGraph
    offset: Floats
    weight: Floats

    @classmethod
    def of(
        cls, filters: LinkFilters, readings: Floats, nodes: Indices, graph: IndexedGraph
    ) -> "LinkOffsets":
        """On the links of `graph`, whose nodes are these of the whole network."""
        i, j = nodes[graph.i], nodes[graph.j]
        link = filters.table.find(i, j)
        if not (heard := link >= 0).all():
            graph = IndexedGraph(graph.nodes, graph.i[heard], graph.j[heard])
        estimates = filters.predict(readings, link[heard])
        return cls(graph, np.where(i < j, 1, -1)[heard] * estimates.offset, 1 / estimates.variance)

    def times(self, readings: Floats, laplacian: Laplacian | None = None) -> Floats:
        """Each node's synchronized time by weighted least squares, less the first reading.

        Nodes that timestamps join keep the mean of their hardware clocks.
        """
        laplacian, elapsed = laplacian or Laplacian.of(self.graph), readings - readings[0]
        # Solving for the times, which nearly agree, keeps more digits than solving for the offsets.
        fitted = laplacian.fit(laplacian.across(elapsed) + self.offset, self.weight)
        component = self.graph.component
        return centred(fitted, component) + component_means(elapsed, component)
