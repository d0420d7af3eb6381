"""How much work a run is, estimated before anything is built."""

from dataclasses import dataclass

from netsync.experiment.inputs import Inputs
from netsync.scenario.scenario import Scenario

_COST_WITH_CLOCKS = 4  # of an event on SimPy, against one between fixed phases


@dataclass(frozen=True)
class Work:
    nodes: int
    links: float  # expected, where the topology is drawn at random
    events: float  # timers, deliveries and clock steps, each weighted by its cost on SimPy


def estimate_work(scenario: Scenario, inputs: Inputs) -> Work:
    nodes, links = _network_size(scenario, inputs)
    events = scenario.intervals * (nodes + 2 * links)
    if scenario.clocks:
        events = _COST_WITH_CLOCKS * events + nodes * scenario.duration / scenario.clocks.step
    return Work(nodes, links, events)


def _network_size(scenario: Scenario, inputs: Inputs) -> tuple[int, float]:
    if inputs.measurements:
        return len(inputs.measurements.nodes), inputs.measurements.link_count
    if inputs.topology:
        return len(inputs.topology.nodes), len(inputs.topology.i)
    return scenario.topology.nodes, scenario.topology.shape.expected_links
