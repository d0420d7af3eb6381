"""What all protocols with a root share: who it is, which news of it is new, and what it says."""

from dataclasses import dataclass
from typing import Annotated

from netsync.protocols import interface, wire
from netsync.protocols.clocks import line
from netsync.protocols.clocks.line import correction, option, resolution
from netsync.protocols.wire import counts_ahead, unwrap_time

NO_ROOT = 2**62

_WILD_TICKS = 500
_FINEST_TICK = 1e-6  # the motes'; a finer one would make a change of temperature look wild


@dataclass(slots=True)
class Settings(line.Settings):
    root: int = 0  # the address that outranks all others
    # Silent periods, after which a node claims to be root. They must fit in half a sequence cycle.
    root_timeout: int = option(5, 2, 100)


@dataclass(slots=True)
class Node(line.Node):
    root: int = NO_ROOT
    sequence: int = 0  # the root's count, in the newest news of it
    silence: int = 0  # periods since then


@dataclass(slots=True)
class Message(interface.StampedMessage):
    root: Annotated[int, wire.ADDRESS] = 0
    sequence: Annotated[int, wire.SEQUENCE] = 0
    time: Annotated[float, wire.TIME] = 0.0  # the root's, as the frame leaves


def outranks(settings: Settings, address: int, other: int) -> bool:
    """Whether it makes the better root: the configured one, and then the lower."""
    return other != settings.root and (address == settings.root or address < other)


def is_news(settings: Settings, node: Node, message: Message) -> bool:
    if message.root == node.root:
        return counts_ahead(message.sequence, node.sequence) > 0
    return outranks(settings, message.root, node.root)


def take_news(settings: Settings, node: Node, message: Message) -> None:
    node.root, node.sequence = message.root, message.sequence
    # Under a worse root it lets the silence run out, and takes over once it knows the time.
    if outranks(settings, node.root, node.id):
        node.silence = 0


def announce(node: Node, message: Message, time: float) -> None:
    message.root, message.sequence, message.time = node.root, node.sequence, time


def root_offset(settings: Settings, node: Node, message: Message, delay: float) -> float:
    """The root's time minus the receiver's hardware time, at the message's arrival."""
    at = message.received_at
    return unwrap_time(settings, message.time, at + correction(node, at)) - at + delay


def is_wild(settings: Settings, node: Node, at: float, offset: float) -> bool:
    """Whether a report of the root's time is too far from the node's line to be noise."""
    limit = _WILD_TICKS * max(resolution(settings), _FINEST_TICK)
    return settings.rate_correction and abs(offset - correction(node, at)) > limit
