"""Driving an engine through a scenario's time: faults strike, and samples are taken."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from netsync.core.errors import InputError
from netsync.core.types import Progress
from netsync.engines.base import Engine
from netsync.scenario.scenario import Scenario
from netsync.world.faults import Fault, Health

_RESOLUTION = 250  # a thinned sample lies within 1/250 of the time since the start or a fault
_GOLDEN = (math.sqrt(5) - 1) / 2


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


def probe_times(scenario: Scenario, node_count: int) -> list[float]:
    """When running clocks are compared: once an interval, more thinly on long runs, and at the end.

    Errors rise and fall with the beacons, so the probes fall evenly on all parts of an interval.
    """
    # For the warm-up, and again for the rest. Each costs a solve, and a large network needs fewer.
    most = min(1000, max(100, 500_000 // node_count))
    times, interval = [], scenario.protocol.interval
    for begin, end in pairwise(sorted({0.0, scenario.measured_from, scenario.duration})):
        stride = interval * max(1, math.ceil((end - begin) / interval / most - 1e-9))
        count = math.ceil((end - begin) / stride - 1e-9)
        times += [begin + (k - k * _GOLDEN % 1) * stride for k in range(1, count)]
        times.append(end)
    return sorted(set(times))


def follow(
    engine: Engine, times: list[float], faults: Iterable[Fault], health: Health, progress: Progress
) -> Iterator[tuple[float, bool]]:
    """Stop at each time, and tell whether a fault has changed `health` since the last stop.

    A fault at the very time of a sample strikes just after it.
    """

    network = engine.deployment.network
    most_at_one_instant = 1_000_000 + 20 * (network.node_count + len(network.receiver))

    def advance(until: float) -> None:
        instant, events_before = -1.0, 0
        while not engine.advance(until):
            if engine.time != instant:
                instant, events_before = engine.time, engine.events
            elif engine.events - events_before > most_at_one_instant:
                raise InputError(
                    f"protocol: simulated time stands still at {instant:g} s. Make the timer wait "
                    "longer than zero, and do not answer every message with another."
                )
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
