"""Driving an engine through a scenario's time: faults strike, and samples are taken."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from netsync.core.types import Progress
from netsync.engines.base import Engine
from netsync.experiment.scenario import Scenario
from netsync.world.faults import Fault, Health

_RESOLUTION = 250  # a thinned sample lies within 1/250 of the time since the start or a fault


def fault_times(scenario: Scenario) -> list[float]:
    """When the listed faults strike, within the run."""
    return sorted({fault.at for fault in scenario.faults if fault.at < scenario.duration})


def sample_times(scenario: Scenario) -> list[float]:
    """Every interval after the start and after each fault, then ever more thinly, and the end."""
    interval = scenario.protocol.interval
    times = []
    for begin, end in pairwise(sorted({0.0, *fault_times(scenario), scenario.duration})):
        first = k = int(begin / interval + 1e-9) + 1
        while k < end / interval - 1e-9:
            times.append(k * interval)
            k += max(1, (k - first) // _RESOLUTION)
        times.append(end)
    return times


def follow(
    engine: Engine, times: list[float], faults: Iterable[Fault], health: Health, progress: Progress
) -> Iterator[tuple[float, bool]]:
    """Stop at each time, and tell whether a fault has changed `health` since the last stop.

    A fault at the very time of a sample strikes just after it.
    """

    def advance(until: float) -> None:
        while not engine.advance(until):
            progress("Simulating", engine.time / times[-1])
        progress("Simulating", until / times[-1])

    pending = iter(faults)
    fault = next(pending, None)
    for time in times:
        struck = False
        while fault is not None and fault.at < time:
            advance(fault.at)
            engine.apply(fault)
            health.apply(fault)
            struck, fault = True, next(pending, None)
        advance(time)
        yield time, struck
