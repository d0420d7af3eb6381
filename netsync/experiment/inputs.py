"""What a scenario takes from outside itself, read once so that runs need no disk."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.measurements import Measurements
from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats
from netsync.experiment.events import EventFilter
from netsync.formats.graphs.topology import from_networkx, read_topology
from netsync.formats.measurements import read_measurements
from netsync.formats.mobility.traces import read_mobility
from netsync.formats.protocol_file import ProtocolOrigin
from netsync.formats.temperature import read_temperature
from netsync.protocols.interface import Protocol
from netsync.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Inputs:
    """The contents of a scenario's files, and the objects given with it in Python."""

    topology: Topology | None = None
    measurements: Measurements | None = None
    protocol: Protocol | None = None
    temperature: tuple[Floats, Floats] | None = None  # times and °C
    trace: Trajectories | None = None  # of moving nodes
    protocol_origin: ProtocolOrigin | None = None
    follow: tuple[Hashable, ...] = ()  # the labels of the nodes to follow
    events: EventFilter | None = None  # which events to log


def read_inputs(scenario: Scenario, graph: Any = None, protocol: Protocol | None = None) -> Inputs:
    topology = _topology(scenario, graph)
    return Inputs(
        topology,
        _measurements(scenario),
        protocol,
        _temperature(scenario),
        _trace(scenario, topology),
    )


def _topology(scenario: Scenario, graph: Any) -> Topology | None:
    table = scenario.topology
    if table.path is not None:
        return read_topology(
            table.path,
            radio_range=None if scenario.mobility else table.range,  # the moving nodes' own
            min_delivery=table.min_delivery,
            columns=table.columns,
            one_way=table.one_way,
            linked_by_radio=scenario.is_linked_by_radio,
        )
    if table.kind != "graph":
        return None
    if graph is None:
        raise InputError(
            'topology.kind = "graph" stands for a NetworkX graph. '
            "Give it in Python: netsync.run(scenario, topology=graph)."
        )
    return from_networkx(graph, one_way=table.one_way)


def _trace(scenario: Scenario, topology: Topology | None) -> Trajectories | None:
    table = scenario.mobility
    if table is None or table.path is None:
        return None
    return read_mobility(table.path, table.columns, topology.map_centre if topology else None)


def _measurements(scenario: Scenario) -> Measurements | None:
    table = scenario.measurements
    if table.path is None:
        return None
    measurements = read_measurements(table.path, columns=table.columns, unit=table.unit)
    if not isinstance(measurements, Measurements):
        raise InputError(
            f"measurements.path: {table.path} holds offsets in seconds, and a simulation needs "
            "phases. Give a `phase` column in radians, or fit the offsets with `netsync solve`."
        )
    return measurements


def _temperature(scenario: Scenario) -> tuple[Floats, Floats] | None:
    table = scenario.clocks.temperature if scenario.clocks else None
    if table is None or table.path is None:
        return None
    return read_temperature(table.path, time_unit=table.time_unit, columns=table.columns)
