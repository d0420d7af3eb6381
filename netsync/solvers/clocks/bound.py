"""The posterior Cramér–Rao bound on the RMS error of running clocks.

No causal estimator can do better, in the mean, with the timestamps that were delivered. Two methods
share the work: `modal_bound.py` for a steady network of any size, and `exact_bound.py` for a small
one, and for one of middling size that changes or whose timestamps are rare.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Indices
from netsync.solvers.clocks.exact_bound import Sample, mean_variance, work
from netsync.solvers.clocks.flows import FlowMeter
from netsync.solvers.clocks.modal_bound import ModalBound, bandwidth
from netsync.solvers.clocks.noise import ClockNoise, Timestamps

_TIGHT = 0.6  # the largest `ModalBound.looseness` at which that bound is within about 3%
_START_UP = 20  # intervals, in which timestamps are too few to count as an even flow
_SMALL = 32  # nodes
_MOST_WORK = 5e10  # for the exact bound: a few seconds
_SPARE_WORK = 2e9  # where something cheaper would nearly do
_FEWEST_SAMPLES = 16
_MEMORIES = 4  # after so many, a filter has forgotten how it began


@dataclass(frozen=True)
class Bound:
    """`rms` is in seconds, or `None` where the `caveat` is `unheard` or `changing`."""

    rms: float | None
    caveat: Literal["unheard", "changing", "loose", "piecewise", "sampled"] | None = None


class BoundRecorder:
    """Measures the flow of timestamps, and unless the network is large also keeps the latest."""

    def __init__(self, node_count: int, noise: ClockNoise, measured_from: float) -> None:
        self._size, self._noise, self._from = node_count, noise, measured_from
        self._meter, self._time = FlowMeter(node_count, noise), 0.0
        self._network: tuple[Indices, IndexedGraph] | None = None
        self._has_changed = self._unheard = False
        self._node_samples = self._free_samples = 0  # isolated nodes are left out

        chain = 2 * (math.pi / node_count) ** 2 / (noise.interval * noise.timestamp**2)
        self._needed_from = measured_from - _MEMORIES / max(float(bandwidth(noise, chain)), 1e-300)
        self._logs = 2 * _FEWEST_SAMPLES * work(node_count, node_count) <= _MOST_WORK
        self._log: deque[Sample] = deque()
        self._batches: list[Timestamps] = []
        self._log_work, self._log_is_whole = 0.0, self._logs

    def take(self, stamps: Timestamps) -> None:
        """The array is kept, so it must not be written to again."""
        self._meter.take(stamps)
        if self._logs:
            self._batches.append(stamps)
            if work(self._size, sum(map(len, self._batches))) > _MOST_WORK:
                self._logs = self._log_is_whole = False  # too many before a single sample
                self._log.clear()
                self._batches.clear()

    def sample(self, time: float, nodes: Indices, graph: IndexedGraph) -> None:
        """Errors are measured now, on `graph`, whose nodes are these of the whole network."""
        changed = self._network is not None and not _same(self._network, (nodes, graph))
        self._has_changed |= changed
        if self._logs:
            self._log_sample(time, nodes, graph)
        begins = time > self._from and (changed or self._time <= self._from)
        if begins:
            self._meter.begin_stretch(nodes, graph)
        self._meter.sample(time)
        if begins and not self._unheard:
            self._unheard = not self._meter.has_compared(nodes, graph)
        if time > self._from:
            self._node_samples += int(np.count_nonzero(~graph.isolated))
            self._free_samples += len(nodes) - graph.component_count
        self._time, self._network = time, (nodes, graph)

    def bound(self) -> Bound:
        if not self._free_samples:
            return Bound(0.0)
        if self._unheard:
            return Bound(None, "unheard")
        needed = [sample for sample in self._log if sample.time >= self._needed_from]
        if self._has_changed:  # clocks that were parted long ago may meet again
            needed = list(self._log)
        cost = sum(sample.work for sample in needed) if self._log_is_whole else math.inf
        if cost <= _SPARE_WORK and self._size <= _SMALL:
            return self._exact(needed)
        if (flows := self._meter.flows()) is None:
            return self._exact(needed) if cost <= _MOST_WORK else Bound(None, "changing")

        parts = [(ModalBound(flow, self._noise), times) for flow, times in flows]
        steady = self._meter.stretch_count == 1
        started = self._from >= _START_UP * self._noise.interval
        tight = started and all(modal.looseness <= _TIGHT for modal, _ in parts)
        tight &= not any(flow.is_bursty for flow, _ in flows)
        repeats = steady and started and flows[0][0].is_regular  # so a few samples tell all
        if not (steady and tight) and cost <= (_SPARE_WORK if repeats else _MOST_WORK):
            return self._exact(needed)
        total = sum(modal.total_variance(np.array(times)) * len(times) for modal, times in parts)
        variance = total / self._node_samples
        if tight:
            return Bound(self._rms(variance), None if steady else "piecewise")
        if repeats and len(latest := self._latest_samples()) >= 2 * _FEWEST_SAMPLES:
            begin = max(self._from, latest[_FEWEST_SAMPLES - 1].time)
            sampled = mean_variance(self._size, self._noise, latest, begin)
            return Bound(self._rms(max(variance, sampled)), "sampled")
        variance = max(variance, self._meter.unseen_drift() / self._node_samples)
        return Bound(self._rms(variance), "loose")

    def _exact(self, samples: list[Sample]) -> Bound:
        return Bound(self._rms(mean_variance(self._size, self._noise, samples, self._from)))

    def _rms(self, variance: float) -> float:
        """With the tick that rounds each node's reading."""
        rounding = self._noise.tick**2 / 12 * self._free_samples / self._node_samples
        return math.sqrt(max(variance, 0.0) + rounding)

    def _log_sample(self, time: float, nodes: Indices, graph: IndexedGraph) -> None:
        batches, self._batches = self._batches, []
        cost = work(self._size, sum(map(len, batches)))
        self._log.append(Sample(self._time, time, batches, nodes, graph.component, cost))
        self._log_work += cost
        while self._log_work > _MOST_WORK:
            dropped = self._log.popleft()
            self._log_work -= dropped.work
            self._log_is_whole &= dropped.time < self._needed_from

    def _latest_samples(self) -> list[Sample]:
        """As many as the spare work pays for, or else the fewest that will do."""
        newest_first = list(reversed(self._log))
        paid = sum(total <= _SPARE_WORK for total in accumulate(s.work for s in newest_first))
        return newest_first[: max(paid, 2 * _FEWEST_SAMPLES)][::-1]


def _same(one: tuple[Indices, IndexedGraph], other: tuple[Indices, IndexedGraph]) -> bool:
    arrays = ((nodes, graph.i, graph.j) for nodes, graph in (one, other))
    return one[1] is other[1] or all(map(np.array_equal, *arrays))
