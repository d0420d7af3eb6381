"""The centralized answer for running clocks, from every timestamp that has been delivered."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from netsync.core.measurements import Measurements
from netsync.core.types import Floats
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.solvers.clocks.joint import JointEstimator
from netsync.solvers.clocks.laplacian import Laplacian
from netsync.solvers.clocks.link_by_link import LinkOffsets
from netsync.solvers.clocks.links import LinkFilters
from netsync.solvers.clocks.noise import ClockNoise, Timestamps


def as_phase(seconds: Floats, period: float) -> Floats:
    turns = seconds / period
    return 2 * np.pi * (turns - np.rint(turns))


@dataclass(frozen=True, eq=False)
class ClockFit:
    """The reference at one instant, on the nodes that are alive."""

    readings: Floats
    times: Floats  # synchronized, and counted from the first node's reading
    find_links: Callable[[], LinkOffsets]  # few samples need them; call before more timestamps come

    @cached_property
    def links(self) -> LinkOffsets:
        """The working links' estimates, of which `times` is the least-squares fit."""
        return self.find_links()

    def measurements(self, period: float) -> Measurements:
        graph, per_radian = self.links.graph, period / (2 * np.pi)
        phase, weight = as_phase(-self.links.offset, period), self.links.weight * per_radian**2
        return Measurements(graph.nodes, graph.i, graph.j, phase, weight)

    def phases(self, times: Floats, period: float) -> Floats:
        """Where synchronized `times`, counted like ours, take each hardware clock to stand."""
        return as_phase((self.readings - self.readings[0]) - times, period)


class Reference:
    """`method` is `joint` or `kalman`. `delay` is half the mean round trip on each clock."""

    def __init__(self, method: str, noise: ClockNoise, delay: Floats, compiled: bool) -> None:
        self.method = method
        self._filters = LinkFilters(noise, delay, _compile if compiled else None)
        self._joint = JointEstimator(self._filters) if method == "joint" else None
        self._laplacian: Laplacian | None = None

    def take(self, stamps: Timestamps) -> None:
        (self._joint or self._filters).take(stamps)

    def fit(self, live: LiveNetwork, readings: Floats) -> ClockFit:
        """When the whole network's clocks show `readings`."""
        shown = readings[live.kept]
        if self._joint is None:
            links = LinkOffsets.of(self._filters, readings, live.kept, live.graph)
            return ClockFit(shown, self._least_squares(links, shown), lambda: links)
        times = self._joint.estimate(readings)[live.kept] - (shown[0] - readings[0])

        def corrected_links() -> LinkOffsets:
            """Each link's own estimate, moved by what all the others add about its two clocks."""
            links = LinkOffsets.of(self._filters, readings, live.kept, live.graph)
            gain = times - self._least_squares(links, shown)
            return replace(links, offset=links.offset + (gain[links.graph.i] - gain[links.graph.j]))

        return ClockFit(shown, times, corrected_links)

    def plan_updates(self, now: float, next_sample: float) -> None:
        """Call just after `fit`."""
        if self._joint:
            self._joint.plan_updates(now, next_sample)

    def _least_squares(self, links: LinkOffsets, readings: Floats) -> Floats:
        if self._laplacian is None or self._laplacian.graph is not links.graph:
            self._laplacian = Laplacian.of(links.graph)
        return links.times(readings, self._laplacian)


@cache
def _compile(function: Callable[..., None]) -> Callable[..., None]:
    from netsync.engines.jit import compiled

    return compiled(function, "clocks")
