"""Clock protocols at equal air time, without the cost of the centralized reference.

A contender is a protocol with its settings, as dotted scenario keys. On one seed all contenders
meet the same network, clocks and noise.
"""

from dataclasses import astuple, dataclass

import networkx as nx
import numpy as np

from netsync.core.types import no_progress
from netsync.engines.choice import start_engine
from netsync.experiment.clocks.model import RunningClocks
from netsync.experiment.inputs import read_inputs
from netsync.experiment.network import build_topology
from netsync.experiment.sampling import clock_sample_times
from netsync.scenario.loading import Draft

GRAPHS = {
    "10×10 grid": {"kind": "grid", "nodes": 100},
    "100 geometric": {"kind": "geometric", "nodes": 100, "degree": 9},
    "20-ring": {"kind": "ring", "nodes": 20},
    "20-line": {"kind": "path", "nodes": 20},
    "100-line": {"kind": "path", "nodes": 100},
    "100-star": {"kind": "star", "nodes": 100},
    "complete 30": {"kind": "complete", "nodes": 30},
}
# Tune nothing on the reported seeds, neither a setting nor a constant of a protocol.
REPORTED_SEEDS, TUNING_SEEDS = range(7001, 7021), range(101, 103)

FRAME_OVERHEAD = 17  # bytes of an IEEE 802.15.4 frame besides its payload
BUDGET = (FRAME_OVERHEAD + 9) / 10  # bytes on the air a node and second: `pulsesync` at 10 s
MEASURED_INTERVALS = 360
WARMUP_INTERVALS = {"gtsp": 4000, "ptp": 1000, "tsch": 1000}  # the others need 400
CENTRE = "centre"  # as `protocol.root`: the node with the fewest hops to all the others


@dataclass(frozen=True)
class Outcome:
    """Errors are in µs. Over several seeds, each figure is the median."""

    rms: float
    neighbor_rms: float
    interval: float
    air_bytes: float  # a node and second after the warm-up, with the frames' overhead


def at_equal_air_time(graph, contender, seeds=REPORTED_SEEDS, budget=BUDGET):
    return measure(graph, contender, seeds, interval_for(graph, contender, seeds[0], budget))


def interval_for(graph, contender, seed, budget=BUDGET):
    """The interval that spends `budget`, by pilot runs. A field's width can depend on it."""
    interval = 10.0 * BUDGET / budget
    for _ in range(2):
        pilot = measure(graph, contender, [seed], interval, intervals=(150, 50))
        interval *= pilot.air_bytes / budget
    return interval


def measure(graph, contender, seeds=REPORTED_SEEDS, interval=10.0, intervals=None):
    """Errors are over the whole network, so it should be connected and have no faults."""
    name = contender["protocol.name"]
    runs = [_outcome(steady_run(graph, name, s, interval, intervals), contender) for s in seeds]
    return Outcome(*np.median([astuple(run) for run in runs], axis=0).tolist())


def steady_run(graph, name, seed, interval=10.0, intervals=None):
    """A scenario. `intervals` is the length of its warm-up and of its measured part."""
    warmup, measured = intervals or (WARMUP_INTERVALS.get(name, 400), MEASURED_INTERVALS)
    return {
        "seed": seed,
        "duration": (warmup + measured) * interval,
        "warmup": warmup * interval,
        "topology": GRAPHS.get(graph) if isinstance(graph, str) else graph,
        "clocks": {"step": interval / 5},
        "protocol": {"interval": interval},
    }


def errors_over_time(keys, settings=(), engine="compiled"):
    """The topology, each node's lead over the first after the warm-up, and the air bytes."""
    scenario = Draft(keys).with_settings(with_root_placed(keys, dict(settings))).validated()
    model = RunningClocks(scenario, read_inputs(scenario), no_progress)
    running, count = start_engine(engine, model.deploy()), len(model.topology.nodes)

    def advance(time):
        while not running.advance(time):
            pass

    def air_bytes():
        traffic = running.traffic
        return traffic.bytes_sent.sum() + FRAME_OVERHEAD * traffic.frames_sent.sum()

    advance(scenario.measured_from)
    before, rows = air_bytes(), []
    for time in clock_sample_times(scenario, count):
        if time > scenario.measured_from:
            advance(time)
            estimates = running.estimates(time)
            rows.append(estimates - estimates[0])
    seconds = scenario.duration - scenario.measured_from
    return model.topology, np.array(rows), (air_bytes() - before) / count / seconds


def _outcome(keys, contender):
    topology, errors, air_bytes = errors_over_time(keys, contender)
    # Moving nodes have no lasting neighbours.
    across = errors[:, topology.i] - errors[:, topology.j] if len(topology.i) else np.nan
    rms, neighbor_rms = np.sqrt([errors.var(axis=1).mean(), np.mean(across**2)])
    return Outcome(1e6 * rms, 1e6 * neighbor_rms, keys["protocol"]["interval"], air_bytes)


def with_root_placed(keys, settings):
    """The settings, with a node's label in place of `CENTRE`."""
    if settings.get("protocol.root") != CENTRE:
        return settings
    scenario = Draft(keys).with_settings(settings).validated()
    topology = build_topology(scenario, read_inputs(scenario))
    centre = min(nx.barycenter(nx.Graph(zip(topology.i, topology.j, strict=True))))
    return settings | {"protocol.root": topology.nodes[centre]}
