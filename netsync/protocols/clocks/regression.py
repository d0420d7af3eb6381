"""What FTSP and PulseSync share: a root, and a line fitted through the last news of its time."""

from dataclasses import dataclass, field

from netsync.protocols import interface
from netsync.protocols.clocks import line
from netsync.protocols.clocks.line import Settings, correction, resolution

TABLE_SIZE = 8
ROOT_TIMEOUT = 5  # silent periods, after which a node claims to be root
NO_ROOT = 2**62

_SYNCHRONIZED_FROM = 4  # entries
_WILD_TICKS = 500
_FINEST_TICK = 1e-6  # the motes'; a finer one would make a change of temperature look wild


@dataclass(slots=True)
class Node(line.Node):
    root: int = NO_ROOT
    sequence: int = 0  # the root's count, in the newest news of it
    silence: int = 0  # periods
    entries: int = 0  # since the table was cleared; it holds the last few
    times: list[float] = field(default_factory=lambda: [0.0] * TABLE_SIZE)
    offsets: list[float] = field(default_factory=lambda: [0.0] * TABLE_SIZE)


@dataclass(slots=True)
class Message(interface.StampedMessage):
    root: int = 0
    sequence: int = 0
    offset: float = 0.0  # the root's time minus `sent_at`


def is_news(node: Node, message: Message) -> bool:
    if message.root == node.root:
        return message.sequence > node.sequence
    return message.root < node.root


def take_news(settings: Settings, node: Node, message: Message) -> None:
    # A line through two roots' unrelated times would take the network hours to forget.
    offset = root_offset(settings, message)
    if message.root != node.root and is_wild(settings, node, message.received_at, offset):
        node.entries = 0
    node.root, node.sequence = message.root, message.sequence
    if node.root < node.id:  # under a higher root it lets the silence run out, and takes over
        node.silence = 0


def root_offset(settings: Settings, message: Message) -> float:
    """The root's time minus the receiver's hardware time, at the message's arrival."""
    return (message.sent_at - message.received_at) + message.offset + settings.delay


def is_synchronized(node: Node) -> bool:
    return node.entries >= _SYNCHRONIZED_FROM or node.root == node.id


def is_wild(settings: Settings, node: Node, at: float, offset: float) -> bool:
    """Whether an entry is too far from the line to be noise."""
    limit = _WILD_TICKS * max(resolution(settings), _FINEST_TICK)
    return settings.rate_correction and abs(offset - correction(node, at)) > limit


def add_entry(settings: Settings, node: Node, at: float, offset: float) -> None:
    """Replace the oldest entry, and fit the line by least squares."""
    node.times[node.entries % TABLE_SIZE] = at
    node.offsets[node.entries % TABLE_SIZE] = offset
    node.entries += 1
    node.anchor, node.offset = at, offset
    if not settings.rate_correction:
        return

    # All is taken from the newest entry, so that the sums keep their digits.
    count = min(node.entries, TABLE_SIZE)
    mean_time, mean_offset = 0.0, 0.0
    for k in range(count):
        mean_time += (node.times[k] - at) / count
        mean_offset += (node.offsets[k] - offset) / count
    squares, products = 0.0, 0.0
    for k in range(count):
        time = node.times[k] - at - mean_time
        squares += time * time
        products += time * (node.offsets[k] - offset - mean_offset)
    if squares > 0:
        node.rate = products / squares
    node.offset += mean_offset - node.rate * mean_time
