"""The posterior Cramér–Rao bound on the RMS error of running clocks.

No causal estimator can do better, in the mean, with the timestamps that were delivered. Two methods
share the work: `modal_bound.py` for a steady network of any size, and `exact_bound.py` for a small
one that changes or whose beacons are rare.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.exact_bound import JointCovariance, work
from netsync.solvers.clocks.links import LinkTable
from netsync.solvers.clocks.modal_bound import Flow, ModalBound, bandwidth
from netsync.solvers.clocks.noise import ClockNoise, Timestamps

_TIGHT = 0.6  # the largest `ModalBound.looseness` at which that bound is within about 3%
_START_UP = 20  # intervals, in which timestamps are too few to count as an even flow
_MOST_STRETCHES = 8
_MOST_WORK = 5e10  # for the exact bound: a few seconds
_SPARE_WORK = 5e9  # where the modal bound could stand in for it
_FEWEST_SAMPLES = 16
_MEMORIES = 4  # after so many, a filter has forgotten how it began


@dataclass(frozen=True)
class Bound:
    """`rms` is in seconds, or `None` where the `caveat` is `unheard` or `changing`."""

    rms: float | None
    caveat: Literal["unheard", "changing", "loose", "piecewise"] | None = None


@dataclass(eq=False)
class _Stretch:
    """Measured samples in a row at which the same nodes and links work."""

    nodes: Indices
    graph: IndexedGraph
    begin: float
    counts_before: Floats
    times: list[float] = field(default_factory=list)
    counts: Floats = field(default_factory=lambda: np.zeros((0, 2)))


@dataclass(frozen=True, eq=False)
class _Sample:
    begin: float
    time: float
    stamps: Timestamps
    nodes: Indices
    component: Indices
    work: float


class BoundRecorder:
    """Counts each link's timestamps, and on a small network also keeps the latest ones."""

    def __init__(
        self, node_count: int, noise: ClockNoise, measured_from: float, *, even: bool = True
    ) -> None:
        """`even` is false where links come and go although the network's graph stays the same."""
        self._size, self._noise, self._from, self._even = node_count, noise, measured_from, even
        self._table, self._counts = LinkTable(node_count), np.zeros((0, 2))
        self._stretches: list[_Stretch] = []
        self._time, self._counts_then = 0.0, self._counts
        self._last: tuple[Indices, IndexedGraph] | None = None
        self._node_samples = self._free_samples = 0

        slowest = 2 * (math.pi / node_count) ** 2 / (noise.interval * noise.timestamp**2)
        self._log_from = measured_from - _MEMORIES / max(float(bandwidth(noise, slowest)), 1e-300)
        self._logs = 2 * _FEWEST_SAMPLES * work(node_count, node_count) <= _MOST_WORK
        self._log: deque[_Sample] = deque()
        self._batches: list[Timestamps] = []
        self._log_work, self._log_is_whole = 0.0, self._logs

    def take(self, stamps: Timestamps) -> None:
        sender, receiver = stamps["sender"], stamps["receiver"]
        slot = 2 * self._table.add(sender, receiver) + (sender > receiver)
        if added := len(self._table) - len(self._counts):
            self._counts = np.vstack([self._counts, np.zeros((added, 2))])
        np.add.at(self._counts.reshape(-1), slot, 1.0)
        if self._logs:
            self._batches.append(stamps.copy())
            if work(self._size, sum(map(len, self._batches))) > _MOST_WORK:
                self._logs = self._log_is_whole = False  # too many before a single sample
                self._log.clear()

    def sample(self, time: float, nodes: Indices, graph: IndexedGraph) -> None:
        """Errors are measured now, on `graph`, whose nodes are these of the whole network."""
        if self._logs:
            self._log_sample(time, nodes, graph)
        if time > self._from and len(nodes):
            self._last = nodes, graph
            self._node_samples += len(nodes)
            self._free_samples += len(nodes) - graph.component_count
            self._extend_stretch(time, nodes, graph)
        self._time, self._counts_then = time, self._counts.copy()

    def bound(self) -> Bound:
        if not self._free_samples:
            return Bound(0.0)
        assert self._last is not None
        if not self._joins(*self._last):
            return Bound(None, "unheard")
        parts = self._modal_parts()
        steady = self._even and parts is not None and len(parts) == 1
        tight = parts is not None and all(modal.looseness <= _TIGHT for modal, _ in parts)
        tight = tight and self._even and self._from >= _START_UP * self._noise.interval
        affordable = self._log_work <= (_SPARE_WORK if parts and self._even else _MOST_WORK)
        if not (steady and tight) and self._log_is_whole and affordable:
            return Bound(self._rms(self._exact_variance(list(self._log), self._from)))
        if parts is None:
            return Bound(None, "changing")
        total = sum(modal.total_variance(np.array(times)) * len(times) for modal, times in parts)
        variance = total / self._node_samples
        if tight:
            return Bound(self._rms(variance), None if steady else "piecewise")
        if steady and len(latest := self._latest_samples()) >= 2 * _FEWEST_SAMPLES:
            begin = max(self._from, latest[_FEWEST_SAMPLES].time)
            return Bound(self._rms(max(variance, self._exact_variance(latest, begin))))
        return Bound(self._rms(variance), "loose")

    def _rms(self, variance: float) -> float:
        """With the tick that rounds each node's reading."""
        rounding = self._noise.tick**2 / 12 * self._free_samples / self._node_samples
        return math.sqrt(max(variance, 0.0) + rounding)

    def _log_sample(self, time: float, nodes: Indices, graph: IndexedGraph) -> None:
        batches, self._batches = self._batches, []
        if time < self._log_from:
            return
        stamps = batches[0] if len(batches) == 1 else np.concatenate(batches)
        cost = work(self._size, len(stamps))
        self._log.append(_Sample(self._time, time, stamps, nodes, graph.component, cost))
        self._log_work += cost
        while self._log_work > _MOST_WORK:
            self._log_work -= self._log.popleft().work
            self._log_is_whole = False

    def _latest_samples(self) -> list[_Sample]:
        """As many as the spare work pays for, or else the fewest that will do."""
        newest_first = list(reversed(self._log))
        paid = sum(total <= _SPARE_WORK for total in accumulate(s.work for s in newest_first))
        return newest_first[: max(paid, 2 * _FEWEST_SAMPLES)][::-1]

    def _exact_variance(self, samples: list[_Sample], after: float) -> float:
        covariance = JointCovariance(self._size, self._noise, samples[0].begin)
        total, count = 0.0, 0
        for sample in samples:
            covariance.advance(sample.stamps, sample.time)
            if sample.time > after and len(sample.nodes):
                total += covariance.total_variance(sample.nodes, sample.component)
                count += len(sample.nodes)
        return total / count

    def _extend_stretch(self, time: float, nodes: Indices, graph: IndexedGraph) -> None:
        if len(self._stretches) > _MOST_STRETCHES:
            return
        if not self._stretches or self._stretches[-1].graph is not graph:
            self._stretches.append(_Stretch(nodes, graph, self._time, self._counts_then))
        self._stretches[-1].times.append(time)
        self._stretches[-1].counts = self._counts.copy()

    def _joins(self, nodes: Indices, graph: IndexedGraph) -> bool:
        """Whether timestamps have compared all the clocks that working links join."""
        heard = IndexedGraph(range(self._size), self._table.near, self._table.far).component[nodes]
        return bool((heard[graph.i] == heard[graph.j]).all())

    def _modal_parts(self) -> list[tuple[ModalBound, list[float]]] | None:
        """A bound for each stretch and its times, unless there are too many or too short ones."""
        if len(self._stretches) > _MOST_STRETCHES:
            return None
        parts = []
        for stretch in self._stretches:
            flow = self._flow(stretch)
            if flow.graph.component_count > stretch.graph.component_count:
                return None
            if len(flow.graph.i):
                parts.append((ModalBound(flow, self._noise), stretch.times))
        return parts

    def _flow(self, stretch: _Stretch) -> Flow:
        counts, end = stretch.counts.copy(), stretch.times[-1]
        counts[: len(stretch.counts_before)] -= stretch.counts_before
        place = np.full(self._size, -1)
        place[stretch.nodes] = np.arange(len(stretch.nodes))
        i, j = place[self._table.near[: len(counts)]], place[self._table.far[: len(counts)]]
        component = stretch.graph.component
        used = counts.any(axis=1) & (i >= 0) & (j >= 0) & (component[i] == component[j])
        rates = counts[used].T / (end - stretch.begin)
        if used.any():  # a protocol that has slowed down still gains from its quicker past
            rates *= max(1.0, stretch.counts[used].sum() / end / rates.sum())
        return Flow(IndexedGraph(stretch.graph.nodes, i[used], j[used]), rates)
