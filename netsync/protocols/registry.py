"""Protocols by name: the built-in ones, and those that installed packages declare."""

from importlib.metadata import entry_points

from netsync.core.errors import InputError, suggest
from netsync.protocols.clocks import ftsp, gtsp, ptp, pulsesync, tats, tsch
from netsync.protocols.clocks import gpm as clock_gpm
from netsync.protocols.interface import Protocol
from netsync.protocols.phases import gpm, gpm_plain, howard, tree

ENTRY_POINT_GROUP = "netsync.protocols"

FOR_PHASES = {
    protocol.name: protocol
    for protocol in (gpm.PROTOCOL, gpm_plain.PROTOCOL, howard.PROTOCOL, tree.PROTOCOL)
}
FOR_CLOCKS = {
    module.PROTOCOL.name: module.PROTOCOL
    for module in (clock_gpm, ftsp, pulsesync, gtsp, tats, ptp, tsch)
}


def find_protocol(name: str, *, for_clocks: bool = False) -> Protocol:
    """The protocol of this name: the one for this model, if there are two."""
    wanted, other = (FOR_CLOCKS, FOR_PHASES) if for_clocks else (FOR_PHASES, FOR_CLOCKS)
    if built_in := wanted.get(name) or other.get(name):
        return built_in
    declared = entry_points(group=ENTRY_POINT_GROUP)
    if name not in declared.names:
        known = [*wanted, *sorted(declared.names), *([] if for_clocks else ["none"])]
        raise InputError(
            f"protocol.name: there is no protocol '{name}'. {suggest(name, known)} "
            "Give one of your own with --protocol FILE.py, or as protocol= in Python."
        )
    protocol = declared[name].load()
    if not isinstance(protocol, Protocol):
        raise InputError(
            f"protocol.name: the entry point '{declared[name].value}' is not a Protocol. "
            "Point it at an instance of netsync.protocols.Protocol."
        )
    return protocol


def is_built_in(protocol: Protocol) -> bool:
    return protocol in (FOR_PHASES.get(protocol.name), FOR_CLOCKS.get(protocol.name))


def require_model(protocol: Protocol, *, for_clocks: bool) -> None:
    """Refuse a protocol that was written for the other model."""
    if protocol.for_clocks == for_clocks:
        return
    if protocol.for_clocks:
        raise InputError(
            f"protocol.name: '{protocol.name}' is for running clocks. Put a [clocks] table in "
            f"place of [measurements], or choose from: {', '.join(FOR_PHASES)}."
        )
    if is_built_in(protocol):
        raise InputError(
            f"protocol.name: '{protocol.name}' is for fixed phases. Remove the [clocks] table, "
            f"or choose from: {', '.join(FOR_CLOCKS)}."
        )
    raise InputError(
        f"protocol: '{protocol.name}' is for fixed phases, since its message is no "
        "StampedMessage. Derive it from protocols.StampedMessage, or remove the [clocks] table."
    )
