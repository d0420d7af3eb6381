"""Measuring how timestamps flow over the links, for the bound's steady-state form."""

from dataclasses import dataclass, field

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.links import LinkTable
from netsync.solvers.clocks.modal_bound import Flow
from netsync.solvers.clocks.noise import Timestamps

_MOST_STRETCHES = 8
_STRAY_SHARE = 0.01  # of timestamps, that may pass between two components and be ignored


@dataclass(eq=False)
class Stretch:
    """Measured samples in a row at which the same nodes and links work."""

    nodes: Indices
    graph: IndexedGraph
    begin: float
    counts_before: Floats
    times: list[float] = field(default_factory=list)
    counts: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    ages: Floats = field(default_factory=lambda: np.zeros(0))  # by link, summed over the samples


class FlowMeter:
    """Counts each link's timestamps in both directions, stretch by stretch."""

    def __init__(self, node_count: int) -> None:
        self._size, self._table = node_count, LinkTable(node_count)
        self._counts, self._latest = np.zeros((0, 2)), np.zeros(0)
        self._time, self._counts_then = 0.0, self._counts
        self._stretches: list[Stretch] = []
        self._heard, self._heard_links = np.arange(node_count), 0

    @property
    def stretch_count(self) -> int:
        return len(self._stretches)

    def take(self, stamps: Timestamps) -> None:
        sender, receiver = stamps["sender"], stamps["receiver"]
        link = self._table.add(sender, receiver)
        if added := len(self._table) - len(self._counts):
            self._counts = np.vstack([self._counts, np.zeros((added, 2))])
            self._latest = np.append(self._latest, np.zeros(added))
        np.add.at(self._counts.reshape(-1), 2 * link + (sender > receiver), 1.0)
        self._latest[link] = stamps["time"]  # of equal indices, the last wins

    def skip(self, time: float) -> None:
        """A sample that is not measured."""
        self._time, self._counts_then = time, self._counts.copy()

    def measure(self, time: float, nodes: Indices, graph: IndexedGraph, changed: bool) -> None:
        if len(self._stretches) > _MOST_STRETCHES:
            return
        if changed or not self._stretches:
            self._stretches.append(Stretch(nodes, graph, self._time, self._counts_then))
        self.skip(time)
        stretch = self._stretches[-1]
        ages = time - np.maximum(self._latest, stretch.begin)
        ages[: len(stretch.ages)] += stretch.ages
        stretch.times.append(time)
        stretch.counts, stretch.ages = self._counts_then, ages

    def has_compared(self, nodes: Indices, graph: IndexedGraph) -> bool:
        """Whether timestamps have joined all the clocks that the links of `graph` join."""
        table = self._table
        if self._heard.any() and len(table) > self._heard_links:
            self._heard = IndexedGraph(range(self._size), table.near, table.far).component
            self._heard_links = len(table)
        return bool((self._heard[nodes[graph.i]] == self._heard[nodes[graph.j]]).all())

    def flows(self) -> list[tuple[Flow, list[float]]] | None:
        """Each stretch's flow and sample times, or None if flows do not describe the run."""
        if len(self._stretches) > _MOST_STRETCHES:
            return None
        flows = []
        for stretch in self._stretches:
            if len(stretch.graph.i):
                if (flow := self._flow(stretch)) is None:
                    return None
                flows.append((flow, stretch.times))
        return flows

    def _flow(self, stretch: Stretch) -> Flow | None:
        counts, end = stretch.counts.copy(), stretch.times[-1]
        counts[: len(stretch.counts_before)] -= stretch.counts_before
        place = np.full(self._size, -1)
        place[stretch.nodes] = np.arange(len(stretch.nodes))
        i, j = place[self._table.near[: len(counts)]], place[self._table.far[: len(counts)]]
        component, alive = stretch.graph.component, counts.any(axis=1) & (i >= 0) & (j >= 0)
        used = alive & (component[i] == component[j])
        graph = IndexedGraph(stretch.graph.nodes, i[used], j[used])
        if graph.component_count > stretch.graph.component_count:
            return None
        if counts[alive & ~used].sum() > _STRAY_SHARE * counts[used].sum():
            return None
        rates = counts[used].T / (end - stretch.begin)
        # A protocol that has slowed down still gains from its quicker past.
        rates *= max(1.0, stretch.counts[used].sum() / end / rates.sum())
        age = np.average(stretch.ages[used], weights=rates.sum(axis=0)) / len(stretch.times)
        return Flow(graph, rates, float(age))
