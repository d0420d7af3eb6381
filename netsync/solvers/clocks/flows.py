"""Measuring how timestamps flow over the links, for the bound's steady-state form."""

from dataclasses import dataclass, field

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.links import LinkTable
from netsync.solvers.clocks.modal_bound import Flow
from netsync.solvers.clocks.noise import ClockNoise, Timestamps

_MOST_STRETCHES = 8
_SAMPLES_AT_ONCE = 7
_MOST_WAITING = 100_000  # timestamps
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
    # By link, summed over the looks: of the latest timestamp in each direction, and in either.
    ages: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    looks: int = 0
    drift: float = 0.0  # see `FlowMeter.unseen_drift`; summed over the nodes and the looks


class FlowMeter:
    """Counts each link's timestamps in both directions, stretch by stretch.

    Batches wait until several can be counted at once, which is much quicker on a small network.
    """

    def __init__(self, node_count: int, noise: ClockNoise) -> None:
        self._size, self._noise, self._table = node_count, noise, LinkTable(node_count)
        self._counts, self._latest = np.zeros((0, 2)), np.zeros((0, 3))  # the latter like `ages`
        self._time, self._counts_then = 0.0, self._counts  # at the last sample
        self._before_sample: list[Timestamps] = []
        self._since_sample: list[Timestamps] = []
        self._samples = 0
        self._stretches: list[Stretch] = []
        self._measuring: Stretch | None = None
        self._heard, self._heard_links = np.arange(node_count), 0

    @property
    def stretch_count(self) -> int:
        return len(self._stretches)

    def take(self, stamps: Timestamps) -> None:
        self._since_sample.append(stamps)
        if sum(map(len, self._since_sample)) > _MOST_WAITING:
            self._catch_up()
            self._count(self._since_sample)
            self._since_sample = [stamps[:0]]

    def begin_stretch(self, nodes: Indices, graph: IndexedGraph) -> None:
        """The next sample begins one. With no node alive, nothing is measured."""
        self._catch_up()
        self._measuring = None
        if len(nodes) and len(self._stretches) <= _MOST_STRETCHES:
            self._measuring = Stretch(nodes, graph, self._time, self._counts_then)
            self._stretches.append(self._measuring)

    def sample(self, time: float) -> None:
        self._time, self._samples = time, self._samples + 1
        self._before_sample += self._since_sample
        self._since_sample = []
        if self._measuring:
            self._measuring.times.append(time)
        if (
            self._samples % _SAMPLES_AT_ONCE == 0
            or sum(map(len, self._before_sample)) > _MOST_WAITING
        ):
            self._catch_up()

    def _catch_up(self) -> None:
        """Count all that came before the last sample."""
        if not self._before_sample:
            return
        self._count(self._before_sample)
        self._before_sample, self._counts_then = [], self._counts.copy()
        if stretch := self._measuring:
            ages = self._time - np.maximum(self._latest, stretch.begin)
            ages[: len(stretch.ages)] += stretch.ages
            stretch.counts, stretch.ages = self._counts_then, ages
            stretch.looks += 1
            stretch.drift += self._drift_now(stretch)

    def _drift_now(self, stretch: Stretch) -> float:
        latest, component = np.zeros(self._size), stretch.graph.component
        np.maximum.at(latest, self._table.near, self._latest[:, 2])
        np.maximum.at(latest, self._table.far, self._latest[:, 2])
        age = self._time - latest[stretch.nodes]
        variance = (self._noise.white**2 + self._noise.wander**2 * age * age / 3) * age
        return float(variance @ (1 - 1 / np.bincount(component)[component]))

    def _count(self, batches: list[Timestamps]) -> None:
        sender, receiver, time = (
            np.concatenate([batch[name] for batch in batches])
            for name in ("sender", "receiver", "time")
        )
        link = self._table.add(sender, receiver)
        if added := len(self._table) - len(self._counts):
            self._counts = np.vstack([self._counts, np.zeros((added, 2))])
            self._latest = np.vstack([self._latest, np.zeros((added, 3))])
        backward, latest = sender > receiver, self._latest
        np.add.at(self._counts.reshape(-1), 2 * link + backward, 1.0)
        latest.reshape(-1)[3 * link + backward] = time  # of equal indices, the last wins
        latest[:, 2] = np.maximum(latest[:, 0], latest[:, 1])

    def has_compared(self, nodes: Indices, graph: IndexedGraph) -> bool:
        """Whether timestamps have joined all the clocks that the links of `graph` join."""
        self._catch_up()
        table = self._table
        if self._heard.any() and len(table) > self._heard_links:
            self._heard = IndexedGraph(range(self._size), table.near, table.far).component
            self._heard_links = len(table)
        return bool((self._heard[nodes[graph.i]] == self._heard[nodes[graph.j]]).all())

    def unseen_drift(self) -> float:
        """The variance that clocks have gathered since their latest timestamps, which no estimator
        can know. It is summed over the nodes and the samples."""
        self._catch_up()
        return sum(each.drift / each.looks * len(each.times) for each in self._stretches)

    def flows(self) -> list[tuple[Flow, list[float]]] | None:
        """Each stretch's flow and sample times, or None if flows do not describe the run."""
        self._catch_up()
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
        ages = stretch.ages[used].T / stretch.looks
        # An age times its rate is 1/2 for even timestamps, and 1 for those that come at random.
        burstiness = np.vdot(ages[:2], rates) / np.count_nonzero(rates)
        # A protocol that has slowed down still gains from its quicker past.
        rates *= max(1.0, stretch.counts[used].sum() / end / rates.sum())
        age = np.average(ages[2], weights=rates.sum(axis=0))
        return Flow(graph, rates, float(age), is_bursty=bool(burstiness > 1))
