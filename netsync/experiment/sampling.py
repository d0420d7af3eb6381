"""The true times at which a run stops to look at the nodes, and measuring many looks at once."""

import math
from itertools import pairwise

import numpy as np

from netsync.core.types import Floats
from netsync.experiment.faults import fault_times
from netsync.scenario.scenario import Scenario

_RESOLUTION = 250  # a thinned sample lies within 1/250 of the time since the start or a fault
_GOLDEN = (math.sqrt(5) - 1) / 2


def phase_sample_times(scenario: Scenario) -> list[float]:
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


def clock_sample_times(scenario: Scenario, node_count: int) -> list[float]:
    """Once an interval, more thinly on long runs, and at the end.

    Errors rise and fall with the beacons, so the samples fall evenly on all parts of an interval.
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


def rms_of_rows(errors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(errors).sum(axis=1) / errors.shape[1]))
