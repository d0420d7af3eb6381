"""Building a scenario's topology, links, faults and protocol."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields
from numbers import Integral, Real

from netsync.core.draws import purpose_key, subkey
from netsync.core.errors import InputError, suggest
from netsync.core.graph import Topology, distinct_pairs
from netsync.core.types import Complexes, Indices
from netsync.experiment.inputs import Inputs
from netsync.protocols.interface import ClockSettings, Protocol, Settings
from netsync.protocols.registry import find_protocol, require_model
from netsync.scenario.faults import FaultTable
from netsync.scenario.protocol import ProtocolTable
from netsync.scenario.scenario import Scenario
from netsync.world import faults
from netsync.world.faults import Fault
from netsync.world.links import LinkModel
from netsync.world.network import Network, lay_out
from netsync.world.topology import generate, largest_component

_FOR_EVERY_PROTOCOL = ("name", "interval", "start", "options")
_OPTION_TYPES: dict[str, tuple[type, str]] = {
    "bool": (bool, "true or false"),
    "int": (Integral, "a whole number"),
    "float": (Real, "a number"),
    "str": (str, "text"),
}


def build_topology(scenario: Scenario, inputs: Inputs) -> Topology:
    if given := inputs.measurements:
        low, high, _ = distinct_pairs(given.i, given.j, len(given.nodes))
        return Topology(given.nodes, low, high, notes=given.notes)
    table = scenario.topology
    topology = inputs.topology or generate(
        table.shape, scenario.seed, connected=not table.largest_component
    )
    return largest_component(topology) if table.largest_component else topology


def build_network(scenario: Scenario, topology: Topology, measured: Complexes | None) -> Network:
    links = scenario.links
    bursts = (links.burst.good, links.burst.bad, links.burst.loss) if links.burst else ()
    return lay_out(
        topology,
        LinkModel(links.jitter, links.frame_bytes or 0, *bursts),
        loss=links.loss,
        delay=links.delay,
        asymmetry=links.asymmetry,
        measured=measured,
    )


def configure_protocol(
    scenario: Scenario, inputs: Inputs, data_sheet: ClockSettings | None = None
) -> tuple[Protocol, Settings]:
    table, for_clocks = scenario.protocol, scenario.clocks is not None
    protocol = inputs.protocol or find_protocol(table.name, for_clocks=for_clocks)
    require_model(protocol, for_clocks=for_clocks)
    accepted = [field.name for field in fields(protocol.settings)]
    known = dict(table) | (asdict(data_sheet) if data_sheet else {})
    for key, field in ProtocolTable.model_fields.items():
        if key not in (*_FOR_EVERY_PROTOCOL, *accepted) and getattr(table, key) != field.default:
            raise InputError(
                f"protocol.{key}: the protocol '{protocol.name}' has no such setting "
                f"{'with' if for_clocks else 'without'} [clocks]. "
                "Remove the key, or choose another protocol.name."
            )
    own = [key for key in accepted if key not in known]
    for key in sorted(table.options.keys() - own):
        raise InputError(
            f"protocol.options.{key}: the protocol '{protocol.name}' has no such option. "
            + (suggest(key, own) if own else "Remove it.")
        )
    _check_option_types(protocol, table.options)
    shared = {key: known[key] for key in accepted if key not in own}
    return protocol, protocol.settings(**shared, **table.options)


def _check_option_types(protocol: Protocol, options: Mapping[str, object]) -> None:
    """SimPy would take 2.5 for a count as it is, and the compiled engine would cut it to 2."""
    for field in fields(protocol.settings):
        kind = getattr(field.type, "__name__", str(field.type))
        if field.name in options and kind in _OPTION_TYPES:
            value, (accepted, words) = options[field.name], _OPTION_TYPES[kind]
            if not isinstance(value, accepted) or isinstance(value, bool) != (kind == "bool"):
                raise InputError(
                    f"protocol.options.{field.name} cannot be {value!r}. Give {words}."
                )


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
