"""What a user should know about a run, in plain words."""

import math
from itertools import takewhile

import numpy as np

from netsync.core.graph import IndexedGraph, Topology
from netsync.core.units import format_time
from netsync.experiment.faults import fault_stream
from netsync.formats.wording import counted
from netsync.scenario.scenario import Scenario
from netsync.world.faults import Health


def scenario_warnings(scenario: Scenario, topology: Topology, alive: IndexedGraph) -> list[str]:
    """Where the run does not do what its scenario seems to ask for."""
    notes = []
    if not len(alive.i):
        notes.append(
            "No link works at the end, so each node is trivially in agreement with itself."
        )
    elif alive.component_count > 1:
        notes.append(
            f"The network is in {alive.component_count:,} separate components. Each is solved, "
            f"certified and measured on its own.{'' if scenario.clocks else _zero_errors(alive)}"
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


def _zero_errors(alive: IndexedGraph) -> str:
    """With fixed phases, the RMS figures are means over all living nodes."""
    if not (lone := int(alive.isolated.sum())):
        return ""
    factor = math.sqrt(len(alive.nodes) / (len(alive.nodes) - lone))
    return (
        f" The RMS errors and the bound count {counted(lone, 'isolated node')} as having no error. "
        f"Over the other nodes alone they are {100 * (factor - 1):,.2f}% higher."
    )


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
