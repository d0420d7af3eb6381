"""A scenario's faults and churn, as a stream in order of time."""

import heapq
from collections.abc import Iterable, Iterator

from netsync.core.draws import purpose_key, subkey
from netsync.core.graph import Topology
from netsync.core.types import Indices
from netsync.scenario.faults import FaultTable
from netsync.scenario.scenario import Scenario
from netsync.world import faults
from netsync.world.faults import Fault


def fault_times(scenario: Scenario) -> list[float]:
    """When the listed faults happen, within the run."""
    return sorted({fault.at for fault in scenario.faults if fault.at < scenario.duration})


def fault_stream(scenario: Scenario, topology: Topology) -> Iterator[Fault]:
    """The listed faults and the churn, in order of time. Labels are checked at once."""
    named = [_named(fault, topology, f"faults[{k}]") for k, fault in enumerate(scenario.faults)]
    listed = sorted(enumerate(scenario.faults), key=lambda entry: entry[1].at)
    churned: Iterator[Fault] = iter(())
    if churn := scenario.churn:
        until = scenario.duration if churn.until is None else churn.until
        count = len(topology.nodes)
        churned = faults.churn(count, churn.uptime, churn.downtime, until, scenario.seed)

    def stream() -> Iterator[Fault]:
        health = faults.Health(topology)
        unlisted = ((-1, fault) for fault in churned)
        merged: Iterable[tuple[int, FaultTable | Fault]]
        merged = heapq.merge(listed, unlisted, key=lambda entry: entry[1].at)
        for k, entry in merged:
            if isinstance(entry, Fault):
                fault = entry
            elif (targets := named[k]) is not None:
                fault = Fault(entry.at, entry.kind, targets)
            else:
                key = subkey(purpose_key(scenario.seed, "faults"), k)
                chosen = faults.choose_share(health, entry.kind, entry.share or 0, key)
                fault = Fault(entry.at, entry.kind, chosen)
            health.apply(fault)
            yield fault

    return stream()


def _named(fault: FaultTable, topology: Topology, where: str) -> Indices | None:
    if fault.nodes is not None:
        return faults.find_nodes(topology, fault.nodes, f"{where}.nodes")
    if fault.links is not None:
        return faults.find_links(topology, fault.links, f"{where}.links")
    if fault.around is not None:
        inside = faults.find_nodes(topology, fault.around, f"{where}.around")
        return faults.links_around(topology, inside)
    return None
