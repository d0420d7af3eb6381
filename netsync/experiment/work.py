"""How much work a run is, estimated before anything is built."""

import math
from dataclasses import dataclass

import numpy as np

from netsync.core.types import Floats
from netsync.experiment.coverage import radio_coverage
from netsync.experiment.inputs import Inputs
from netsync.experiment.network import is_linked_by_distance
from netsync.scenario.scenario import Scenario

# On SimPy, against an event between fixed phases.
_COST_WITH_CLOCKS = 4
_COST_OF_CHANNEL_ACCESS = 8  # for each frame
_COST_OF_RECEIVING = 3  # of a frame on a shared medium, at each neighbour
_COST_OF_A_SIGNAL = 0.4  # at each node that it reaches


@dataclass(frozen=True)
class Work:
    nodes: int
    links: float  # expected, where the topology is drawn at random
    events: float  # timers, deliveries and clock steps, each weighted by its cost on SimPy
    pairs_in_reach: float = 0.0  # on a shared medium


def estimate_work(scenario: Scenario, inputs: Inputs) -> Work:
    nodes, links = _network_size(scenario, inputs)
    in_reach = links if scenario.radio.is_shared else 0.0
    if not inputs.measurements and is_linked_by_distance(scenario, inputs):
        coverage = radio_coverage(scenario)
        ranges = coverage.typical_link_range, coverage.signal_range
        links, in_reach = (_pairs_within(each, ranges[0], scenario, inputs) for each in ranges)
    events = scenario.intervals * (nodes + 2 * links)
    if scenario.clocks:
        events = _COST_WITH_CLOCKS * events + nodes * scenario.duration / scenario.clocks.step
    if scenario.radio.is_shared:
        receiving = _COST_OF_RECEIVING * links + _COST_OF_A_SIGNAL * in_reach
        events += scenario.intervals * (_COST_OF_CHANNEL_ACCESS * nodes + 2 * receiving)
    return Work(nodes, links, events, in_reach)


def _network_size(scenario: Scenario, inputs: Inputs) -> tuple[int, float]:
    if inputs.measurements:
        return len(inputs.measurements.nodes), inputs.measurements.link_count
    if inputs.topology:
        return len(inputs.topology.nodes), len(inputs.topology.i)
    if inputs.trace and not scenario.topology.is_in_metres:
        return len(inputs.trace.nodes), 0
    return scenario.topology.nodes, scenario.topology.shape.expected_links


def _pairs_within(reach: float, link_range: float, scenario: Scenario, inputs: Inputs) -> float:
    table, (nodes, links) = scenario.topology, _network_size(scenario, inputs)
    if scenario.mobility and scenario.mobility.area:
        share = math.pi * reach**2 / math.prod(scenario.mobility.area)
        return math.comb(nodes, 2) * min(1.0, share)
    if inputs.topology and inputs.topology.positions is not None:
        return _counted_pairs(inputs.topology.positions, reach)
    if inputs.trace and not table.is_in_metres:
        return _counted_pairs(inputs.trace.positions_at(scenario.duration / 2), reach)
    # The generator's own links are about this long, and the pairs grow with the area.
    longest = table.spacing * (1.4 if table.kind == "geometric" else 1.1) if table.spacing else 0
    growth = (reach / (longest or link_range)) ** (1 if table.kind in ("path", "ring") else 2)
    if table.kind == "star":
        links = nodes * nodes / 6
    return float(min(math.comb(nodes, 2), links * growth))


def _counted_pairs(positions: Floats, reach: float) -> float:
    from scipy.spatial import KDTree

    some = positions[:: 1 + len(positions) // 1000]
    others = KDTree(positions).query_ball_point(some, reach, return_length=True) - 1
    return len(positions) * float(np.mean(others)) / 2
