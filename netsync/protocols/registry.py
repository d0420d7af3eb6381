"""Protocols by name: the built-in ones, and those that installed packages declare."""

from importlib.metadata import entry_points

from netsync.core.errors import InputError, suggest
from netsync.protocols import gpm, gpm_plain, howard, tree
from netsync.protocols.interface import Protocol

ENTRY_POINT_GROUP = "netsync.protocols"

FOR_PHASES = {
    protocol.name: protocol
    for protocol in (gpm.PROTOCOL, gpm_plain.PROTOCOL, howard.PROTOCOL, tree.PROTOCOL)
}


def find_protocol(name: str) -> Protocol:
    if name in FOR_PHASES:
        return FOR_PHASES[name]
    declared = entry_points(group=ENTRY_POINT_GROUP)
    if name not in declared.names:
        known = [*FOR_PHASES, *sorted(declared.names), "none"]
        raise InputError(f"protocol.name: there is no protocol '{name}'. {suggest(name, known)}")
    protocol = declared[name].load()
    if not isinstance(protocol, Protocol):
        raise InputError(
            f"protocol.name: the entry point '{declared[name].value}' is not a Protocol. "
            "Point it at an instance of netsync.protocols.Protocol."
        )
    return protocol
