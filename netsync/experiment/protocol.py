"""Finding a scenario's protocol, and filling in its settings."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from numbers import Integral, Real
from typing import Any

from netsync.core.errors import InputError, suggest
from netsync.core.graph import Topology
from netsync.experiment.inputs import Inputs
from netsync.protocols.interface import ClockSettings, Protocol, Settings
from netsync.protocols.registry import find_protocol, is_built_in, require_model
from netsync.protocols.wire.standard import address_bits, phasor_widths
from netsync.scenario.protocol import ProtocolTable
from netsync.scenario.scenario import Scenario
from netsync.world.faults import find_nodes

_FOR_EVERY_PROTOCOL = ("name", "interval", "start", "options")
_OPTION_TYPES: dict[str, tuple[type, str]] = {
    "bool": (bool, "true or false"),
    "int": (Integral, "a whole number"),
    "float": (Real, "a number"),
    "str": (str, "text"),
}


def configure_protocol(
    scenario: Scenario,
    inputs: Inputs,
    data_sheet: ClockSettings | None = None,
    topology: Topology | None = None,
    heaviest_weight: float = 1.0,
) -> tuple[Protocol, Settings]:
    """Without the topology, the keys are checked but the settings are not fit for a run."""
    table, for_clocks = scenario.protocol, scenario.clocks is not None
    protocol = inputs.protocol or find_protocol(table.name, for_clocks=for_clocks)
    require_model(protocol, for_clocks=for_clocks)
    accepted = [field.name for field in fields(protocol.settings) if field.init]
    for key, field in ProtocolTable.model_fields.items():
        if not has_key(protocol, key) and getattr(table, key) != field.default:
            raise InputError(
                f"protocol.{key}: the protocol '{protocol.name}' has no such setting "
                f"{'with' if for_clocks else 'without'} [clocks]. "
                "Remove the key, or choose another protocol.name."
            )
    # A key without a value leaves the protocol its own default. A user's may take it as an option.
    given = {key: value for key, value in table if value is not None}
    given |= (asdict(data_sheet) if data_sheet else {}) | _from_network(table, topology)
    given |= phasor_widths(heaviest_weight) | {"shared_medium": scenario.radio.is_shared}
    reserved = given.keys() | (ProtocolTable.model_fields.keys() if is_built_in(protocol) else ())
    own = [key for key in accepted if key not in reserved]
    for key in sorted(table.options.keys() - own):
        raise InputError(
            f"protocol.options.{key}: the protocol '{protocol.name}' has no such option. "
            + (suggest(key, own) if own else "Remove it.")
        )
    _check_option_types(protocol, table.options)
    shared = {key: given[key] for key in accepted if key in given}
    return protocol, protocol.settings(**shared, **table.options)


def has_key(protocol: Protocol, key: str) -> bool:
    """Whether it has a use for a key under `[protocol]`, such as "root" or "options.gain"."""
    accepted = [field.name for field in fields(protocol.settings) if field.init]
    return key.removeprefix("options.") in accepted or key in _FOR_EVERY_PROTOCOL


def _from_network(table: ProtocolTable, topology: Topology | None) -> dict[str, Any]:
    settings = {"wire_address_bits": address_bits(len(topology.nodes) if topology else 1)}
    if table.root is not None:
        found = find_nodes(topology, [table.root], "protocol.root")[0] if topology else 0
        settings["root"] = int(found)
    return settings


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
            least, most = field.metadata.get("limits", (None, None))
            if least is not None and not least <= value <= most:
                raise InputError(
                    f"protocol.options.{field.name} cannot be {value!r}. "
                    f"Give {words} from {least:g} to {most:g}."
                )
