"""The centralized answer for running clocks: links' filtered offsets, fitted at one instant."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats, Indices
from netsync.experiment.clocks.live_network import LiveNetwork, first_nodes
from netsync.solvers.linear import Pattern


def as_phase(seconds: Floats, period: float) -> Floats:
    turns = seconds / period
    return 2 * np.pi * (turns - np.rint(turns))


def centred(values: Floats, component: Indices) -> Floats:
    """Each value minus its component's mean."""
    small: Floats = values - values[0]  # full times are large, and a mean would round them
    return small - _means(small, component)


def _means(values: Floats, component: Indices) -> Floats:
    return np.asarray((np.bincount(component, values) / np.bincount(component))[component])


@dataclass(frozen=True, eq=False)
class ClockFit:
    """Weighted least squares in seconds, over the links that have carried a timestamp."""

    heard: IndexedGraph
    offset: Floats  # by link: clock j minus clock i
    weight: Floats
    readings: Floats

    @classmethod
    def of(cls, live: LiveNetwork, readings: Floats, link_offsets: Floats) -> "ClockFit":
        graph, (offset, weight) = live.graph, link_offsets[live.links].T
        if not (heard := weight > 0).all():
            graph = IndexedGraph(graph.nodes, graph.i[heard], graph.j[heard])
        return cls(graph, offset[heard], weight[heard], readings[live.kept])

    @cached_property
    def times(self) -> Floats:
        """Each node's synchronized time, counted from the first node's reading.

        Nodes that timestamps join keep the mean of their hardware clocks.
        """
        heard, readings = self.heard, self.readings - self.readings[0]
        # Solving for the times, which nearly agree, keeps more digits than solving for the offsets.
        misfit = (readings[heard.i] - readings[heard.j]) + self.offset
        fitted = _least_squares(heard, misfit, self.weight)
        return centred(fitted, heard.component) + _means(readings, heard.component)

    def measurements(self, period: float) -> Measurements:
        heard, per_radian = self.heard, period / (2 * np.pi)
        phase = as_phase(-self.offset, period)
        return Measurements(heard.nodes, heard.i, heard.j, phase, self.weight * per_radian**2)

    def phases(self, times: Floats, period: float) -> Floats:
        """Where synchronized `times`, counted like ours, take each hardware clock to stand."""
        return as_phase((self.readings - self.readings[0]) - times, period)


def _least_squares(graph: IndexedGraph, difference: Floats, weight: Floats) -> Floats:
    """The x that best fits `x[i] − x[j] = difference`."""
    if not len(weight):
        return np.zeros(len(graph.nodes))
    i, j, weight = graph.i, graph.j, weight / weight.max()
    if graph.component_count > 1:  # bridges make one system of them, and change no fit
        others = first_nodes(graph)[1:]
        i, j = np.append(i, np.zeros_like(others)), np.append(j, others)
        weight = np.append(weight, np.ones(len(others)))
        difference = np.append(difference, np.zeros(len(others)))
    weight = np.maximum(weight, 1e-12)  # a link heard once may be too vague for the pivots
    pattern = Pattern(len(graph.nodes), i, j, weight)
    solve = pattern.inverse(pattern.degree, -weight)
    return np.asarray(solve(pattern.outflow(weight * difference)), dtype=np.float64)
