"""What a protocol is: four records and a few handlers.

A handler sees one node's state, that node's links, its own clock and the message. It cannot
reach true time, true phases, the graph or another node, and it acts only by what it returns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(slots=True)
class Settings:
    """What every node is configured with. Fields are filled from the scenario, by name."""

    interval: float = 1.0  # seconds between a node's broadcasts


@dataclass(slots=True)
class Node:
    """One node's memory. A restart puts every field back to its default."""

    id: int = 0  # a unique address
    key: int = 0  # for the node's private draws: `uniform(node.key, counter)`
    start: float = 0.0  # the phase to start from


@dataclass(slots=True)
class Link:
    """What a node knows of one of its links."""

    neighbor: int = 0  # the address at the far end
    weight: float = 1.0
    rotation: complex = 1 + 0j  # the measurement: own phasor ≈ rotation × the neighbour's


@dataclass(slots=True)
class Message:
    """What one neighbour reads from a broadcast."""


# Whether to broadcast now, and the seconds on the node's own clock until its timer next fires.
# A node has one timer, so setting it replaces the pending one. A negative time leaves it alone.
Action: TypeAlias = tuple[bool, float]

NOTHING: Action = (False, -1.0)


def wait(seconds: float) -> Action:
    """Set the timer."""
    return False, max(0.0, seconds)


def broadcast() -> Action:
    """Send to all neighbours now, and leave the timer alone."""
    return True, -1.0


def broadcast_and_wait(seconds: float) -> Action:
    """Send to all neighbours now, and set the timer."""
    return True, max(0.0, seconds)


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """The behaviour of one node. `now` is always a reading of that node's own clock."""

    name: str
    settings: type[Settings] = Settings
    node: type[Node]
    link: type[Link]
    message: type[Message]

    # (settings, node, links, now), at power-up and after a restart.
    on_start: Callable[[Any, Any, Sequence[Any], float], Action]
    # (settings, node, links, now)
    on_timer: Callable[[Any, Any, Sequence[Any], float], Action]
    # (settings, node, link, message, now)
    on_message: Callable[[Any, Any, Any, Any, float], Action]
    # (settings, node, link, message, now): fill in what that link's neighbour reads.
    compose: Callable[[Any, Any, Any, Any, float], None]
    # (settings, node, links): the bytes of the whole broadcast, all neighbours' parts included.
    size: Callable[[Any, Any, Sequence[Any]], int]
    # (settings, node, now): the node's answer, a phase in radians. It must change nothing.
    estimate: Callable[[Any, Any, float], float]

    # Whether records hold only numbers and handlers keep to what Numba compiles.
    compilable: bool = False
