"""What a user should know about a run, in plain words."""

import math
from itertools import takewhile

import numpy as np

from netsync.core.graph import IndexedGraph, Topology
from netsync.core.units import format_time
from netsync.experiment.staging import fault_stream
from netsync.formats.wording import counted
from netsync.results.run import Centralized, Decentralized
from netsync.scenario.scenario import Scenario
from netsync.world.faults import Health


def scenario_notes(scenario: Scenario, topology: Topology, alive: IndexedGraph) -> list[str]:
    notes = list(topology.notes)
    if not len(alive.i):
        notes.append(
            "No link works at the end, so each node is trivially in agreement with itself."
        )
    elif alive.component_count > 1:
        notes.append(
            f"The network is in {alive.component_count:,} separate components. "
            "Each is solved, certified and measured on its own, and a lone node has no error."
        )
    noise = scenario.measurements
    if noise.noise != "complex-gaussian" and (noise.sigma or 0) > math.pi:
        notes.append(f"measurements.sigma is in radians, and {noise.sigma:g} leaves no signal.")
    stated = noise.sigma is not None or noise.sigma_over_sqrt_n is not None
    if stated and topology.sigma is not None and not np.isnan(topology.sigma).any():
        notes.append("Every link has a sigma of its own, so the scenario's sigma is not used.")
    if late := sum(fault.at >= scenario.duration for fault in scenario.faults):
        notes.append(f"The run ends before {counted(late, 'fault')} can strike. Raise duration.")
    return notes + _idle_faults(scenario, topology)


def _idle_faults(scenario: Scenario, topology: Topology) -> list[str]:
    listed = {(fault.at, fault.kind) for fault in scenario.faults if fault.at < scenario.duration}
    if not listed:
        return []
    notes, health, last = [], Health(topology), max(listed)[0]
    for fault in takewhile(lambda fault: fault.at <= last, fault_stream(scenario, topology)):
        if (fault.at, fault.kind) in listed and not health.is_changed_by(fault):
            notes.append(f"The {fault.kind} at {format_time(fault.at)} found nothing to act on.")
        health.apply(fault)
    return notes


def ending_notes(
    scenario: Scenario, network: Decentralized, reference: Centralized, moving: bool
) -> list[str]:
    """Why the network is not at the centralized answer, and what to try."""
    if network.ending == "settled":
        return []
    apart = f"{network.distance_to_centralized:.2g} rad from the centralized answer"
    longer = "a longer duration"
    other = 'protocol.name = "gpm"' if network.protocol != "gpm" else "another seed or less noise"
    if network.deliveries < network.broadcasts / 10 or network.deliveries == 0:
        return [
            f"The network ended {network.ending}: almost no message arrived. "
            f"Try less loss, larger frames or {longer}."
        ]
    if reference.method not in ("auto", "lud") and reference.verdict != "certified":
        return [
            f"The network ended {network.ending}, {apart}, but '{reference.method}' did not reach "
            'a certified optimum itself. Try centralized.method = "auto".'
        ]
    if reference.method == "lud" and network.judged_under != "final-weights":
        return [
            f"The network ended {network.ending}, {apart}, which discounts outliers as the "
            'network does not. Try protocol.name = "gpm" with protocol.robust = true.'
        ]
    if network.judged_under == "final-weights" and (network.verdict == "certified" or not moving):
        return [
            f"The network counts as {network.ending}: it is {apart}. Robust answers seldom "
            "coincide. The network smooths its cost more, and where links are few the two can "
            "trust different ones, so compare their errors instead."
        ]
    if reference.verdict != "certified" and not moving:
        return [
            f"The network ended {network.ending}, at rest {apart}. At this noise neither answer "
            "can be proven the best: compare their costs, or try less noise or more links."
        ]
    if network.ending == "twisted":
        return [
            f"The network ended twisted, {apart}: its phases wind around a cycle, and local "
            f"averaging cannot undo that. Try {longer if network.protocol == 'gpm' else other}."
        ]
    if moving:
        faster = "" if network.protocol == "gpm" else f", or {other}"
        return [f"The network ended unsettled, still moving and {apart}. Try {longer}{faster}."]
    if network.protocol == "gpm" and (scenario.faults or scenario.churn):
        return [
            f"The network ended unsettled, at rest {apart}. Resting nodes take a hundred "
            f"intervals or more to notice a fault. Try {longer}."
        ]
    return [f"The network ended unsettled, at rest {apart}. Try {other}."]
