"""The `joint` estimate: near the one Kalman filter over all clocks, at the cost of sparse solves.

Links are filtered, and their rates and offsets are fitted by least squares. That uses the fact that
a node's links share one clock at each instant; `modes.py` adds that they share its wander.
"""

import math
from dataclasses import dataclass

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.clocks.covariance import process_variance
from netsync.solvers.clocks.laplacian import Laplacian, centred, component_means
from netsync.solvers.clocks.links import LinkEstimates, LinkFilters
from netsync.solvers.clocks.modal_bound import bandwidth
from netsync.solvers.clocks.modes import ModeFilters
from netsync.solvers.clocks.noise import Timestamps
from netsync.solvers.forest import heaviest_tree

_STEADY = 4.0  # standard deviations; a larger correction to a link is a jump, and not smoothed
_SURE_JUMP = 5.0  # standard deviations, which noise hardly ever reaches
_WEIGHT_MEMORY = 0.65
_OBSOLETE = 1e-3  # a link's weight, as a share of the best at either of its ends
_REACH = 2.0  # of the updates before an estimate, in memories of the slowest mode
_MOST_UPDATES = 16
_MOST_DISCOUNT = 1e-4


@dataclass(frozen=True, eq=False)
class _Fit:
    """Each node's synchronized time as a line in its own clock's time."""

    readings: Floats
    times: Floats  # counted from the first node's reading
    rates: Floats  # the logarithm of its slope


class JointEstimator:
    """Causal: an estimate rests on the timestamps taken before it was asked for."""

    def __init__(self, links: LinkFilters) -> None:
        self.links, noise, node_count = links, links.noise, links.table.node_count
        self._noise, self._nodes = noise, range(node_count)
        self._modes = ModeFilters(node_count, noise)
        self._laplacian = self._link_graph()
        self._last: _Fit | None = None
        self._planned: list[tuple[float, Floats]] = []  # true times and readings, the latest first
        self._new_stamps = self._updates = self._graph_update = 0
        self._most_links, self._active_links = 8 * node_count, 1.0
        self._steady: tuple[Laplacian, Mask, Indices] | None = None
        # By link: its weight in recent fits, and the one that the mode filters were given.
        self._usual_weight, self._graph_weight = np.zeros((2, 0))

    def take(self, stamps: Timestamps) -> None:
        while self._planned and len(stamps) and stamps["time"][-1] >= self._planned[-1][0]:
            time, readings = self._planned.pop()
            cut = np.searchsorted(stamps["time"], time)
            self._filter(stamps[:cut])
            self._update(readings)
            stamps = stamps[cut:]
        self._filter(stamps)

    def estimate(self, readings: Floats) -> Floats:
        """Each node's synchronized time when the clocks show `readings`, less the first reading.

        Nodes that timestamps join keep the mean of their hardware clocks.
        """
        elapsed: Floats = readings - readings[0]
        self._planned = []
        if not len(self.links.table):
            return elapsed
        self._update(readings)
        assert self._last is not None
        component = self._laplacian.graph.component
        times = self._last.times + self._modes.lead()
        return np.asarray(times + component_means(elapsed - times, component))

    def plan_updates(self, now: float, until: float) -> None:
        """Just after an estimate: if the next is far off, prepare for it on the way.

        The mode filters see timestamps only through the link filters, which soon forget them.
        """
        noise, last = self._noise, self._last
        if last is None or until - now < 2 * noise.interval:
            return
        information = 2 / (noise.interval * noise.timestamp**2)
        eigenvalues = np.array([self.links.clocks, self._modes.smallest_eigenvalue])
        shortest, longest = 1 / bandwidth(noise, information * eigenvalues)
        spacing = max(shortest, noise.interval)
        count = int(min(_REACH * longest / spacing, (until - now) / spacing - 0.5, _MOST_UPDATES))
        for time in (until - spacing * np.arange(1, count + 1)).tolist():
            self._planned.append((time, last.readings + (time - now) * np.exp(-last.rates)))

    def _filter(self, stamps: Timestamps) -> None:
        self.links.take(stamps)
        self._new_stamps += len(stamps)

    def _update(self, readings: Floats) -> None:
        links = self._current_links(readings)
        fit, weight = self._fit(links, readings)
        self._follow_graph(weight)
        if self._last is not None:
            self._smooth(self._last, fit, weight)
        self._last, self._new_stamps = fit, 0

    def _link_graph(self) -> Laplacian:
        return Laplacian.of(IndexedGraph(self._nodes, self.links.table.near, self.links.table.far))

    def _current_links(self, readings: Floats) -> LinkEstimates:
        links = self.links.predict(readings)
        if added := len(links.offset) - len(self._usual_weight):
            self._usual_weight = np.append(self._usual_weight, np.zeros(added))
            self._graph_weight = np.append(self._graph_weight, np.zeros(added))
            if len(links.offset) > self._most_links:
                self._forget_obsolete_links(1 / links.variance, self.links.age(readings))
                links = self.links.predict(readings)
            self._laplacian = self._link_graph()
        return links

    def _forget_obsolete_links(self, weight: Floats, age: Floats) -> None:
        """Moving nodes would in the end have met every other. What is connected stays so."""
        table, best = self.links.table, np.zeros(len(self._nodes))
        np.maximum.at(best, table.near, weight)
        np.maximum.at(best, table.far, weight)
        kept = weight > _OBSOLETE * np.minimum(best[table.near], best[table.far])
        kept |= heaviest_tree(len(best), table.near, table.far, weight)
        kept |= age < 3 * self._noise.interval
        self.links.keep(kept)
        self._usual_weight, self._graph_weight = self._usual_weight[kept], self._graph_weight[kept]
        self._most_links = max(self._most_links, int(1.25 * len(table)))

    def _fit(self, links: LinkEstimates, readings: Floats) -> tuple[_Fit, Floats]:
        """Rates first, so that a link just heard is carried to this instant at the right rate."""
        laplacian = self._laplacian
        rate_variance = np.maximum(links.rate_variance, 1e-36)
        rate_weight = np.reciprocal(rate_variance)
        rates = laplacian.fit(np.log1p(links.rate), rate_weight, "rates")

        lever = links.covariance * rate_weight  # of the offset's error on the rate's
        offset = links.offset + lever * (np.expm1(laplacian.across(rates)) - links.rate)
        at_node = 1 / np.maximum(laplacian.degree(rate_weight), 1e-300)
        graph = laplacian.graph
        left = np.minimum(rate_variance, at_node[graph.i] + at_node[graph.j])
        explained = lever * lever * (rate_variance - left)
        weight = 1 / np.maximum(links.variance - explained, 1e-14 * links.variance)
        # Solving for the times, which nearly agree, keeps more digits than solving for the offsets.
        misfit = laplacian.across(readings) + offset
        times = laplacian.fit(misfit, self._favouring_fresh(weight), "times")
        return _Fit(readings, times, rates), weight

    def _favouring_fresh(self, weight: Floats) -> Floats:
        """Variance beyond a timestamp's own is the clocks' drift since the link was heard.

        A node's links share that drift, so it does not average out, and it is counted twice.
        """
        discount = weight * self._noise.timestamp**2
        if not np.count_nonzero(discount < 1):
            return weight
        discounted = weight * discount.clip(_MOST_DISCOUNT, 1)
        return np.asarray(discounted * (weight.sum() / discounted.sum()))

    def _follow_graph(self, weight: Floats) -> None:
        """Tune the filters to the links that now carry timestamps."""
        usual, laplacian = self._usual_weight, self._laplacian
        self._updates += 1
        if self._updates > 9 and self._updates % 3:
            return
        usual += (1 - _WEIGHT_MEMORY) * (weight / weight.sum() - usual)
        relative = usual * (usual.sum() / (usual @ usual))
        changed = np.abs(relative - self._graph_weight).sum() > 0.5 * relative.sum()
        if changed or self._updates >= 3 * self._graph_update:
            self._graph_update, self._graph_weight = self._updates, relative
            self._active_links, degree = float(relative.sum()), laplacian.degree(relative)
            self.links.clocks = max(2.0, float(degree.sum() / np.count_nonzero(degree > 0.01)))
            self._modes.set_graph(laplacian, np.maximum(relative, 1e-4), self.links.clocks)

    def _smooth(self, last: _Fit, fit: _Fit, weight: Floats) -> None:
        noise, laplacian, clocks = self._noise, self._laplacian, self.links.clocks
        spans = fit.readings - last.readings
        span = float(spans[0])
        predicted = (spans - span) + spans * np.expm1(last.rates)
        correction, rate_correction = fit.times - last.times - predicted, fit.rates - last.rates
        inflation = math.exp(np.log(self.links.inflation).mean()) if noise.adaptive else 1.0

        # A node that joins, or two networks that meet, bring a jump. It passes straight through if
        # each group of steady links has its mean correction taken out.
        white, wander = clocks * noise.white**2, clocks * noise.wander**2 * inflation
        horizon = span + 2 * noise.interval
        expected = noise.timestamp**2 + process_variance(white, wander, horizon)
        expected += horizon**2 * (self._modes.rate_variance + wander * horizon)
        size = laplacian.across(correction) ** 2
        size += (laplacian.across(rate_correction) * (span + noise.interval)) ** 2
        steady = np.maximum(size, 1 / weight) < _STEADY**2 * expected
        group = self._groups(steady)
        if np.count_nonzero(group):
            correction = centred(correction, group)
            rate_correction = centred(rate_correction, group)
            if size.max() > _SURE_JUMP**2 * expected:
                self._modes.forget_between(group)
        self._modes.update(
            span,
            correction,
            rate_correction,
            stamps_a_link=self._new_stamps / self._active_links,
            fit_variance=self._active_links / float(weight.sum()),
            white=white,
            wander=wander,
        )

    def _groups(self, steady: Mask) -> Indices:
        """The components of the steady links. A crash leaves them the same for many updates."""
        laplacian, graph, known = self._laplacian, self._laplacian.graph, self._steady
        if np.count_nonzero(steady) == len(steady):
            return graph.component
        if not (known and known[0] is laplacian and np.array_equal(known[1], steady)):
            component = IndexedGraph(graph.nodes, graph.i[steady], graph.j[steady]).component
            self._steady = known = laplacian, steady, component
        return known[2]
