"""A table of the latest reports of the root's time, and the least-squares line through them."""

from dataclasses import dataclass, field

from netsync.core.limits import LONGEST_TABLE
from netsync.protocols.clocks import election
from netsync.protocols.clocks.election import Message, is_wild

_SYNCHRONIZED_FROM = 4  # entries


@dataclass
class Settings(election.Settings):
    table_size: int = 8


@dataclass
class Node(election.Node):
    entries: int = 0  # since the table was cleared; it holds the last few
    times: list[float] = field(default_factory=lambda: [0.0] * LONGEST_TABLE)
    offsets: list[float] = field(default_factory=lambda: [0.0] * LONGEST_TABLE)


def is_synchronized(node: Node) -> bool:
    return node.entries >= _SYNCHRONIZED_FROM or node.root == node.id


def forget_unrelated_root(settings: Settings, node: Node, message: Message, offset: float) -> None:
    """A line through two roots' unrelated times would take the network hours to forget."""
    if message.root != node.root and is_wild(settings, node, message.received_at, offset):
        node.entries = 0


def add_entry(settings: Settings, node: Node, at: float, offset: float) -> None:
    """Replace the oldest entry, and fit the line."""
    node.times[node.entries % settings.table_size] = at
    node.offsets[node.entries % settings.table_size] = offset
    node.entries += 1
    node.anchor, node.offset = at, offset
    if not settings.rate_correction:
        return

    # All is taken from the newest entry, so that the sums keep their digits.
    count = min(node.entries, settings.table_size)
    times, offsets, squares, products = 0.0, 0.0, 0.0, 0.0
    for k in range(count):
        time, change = node.times[k] - at, node.offsets[k] - offset
        times += time
        offsets += change
        squares += time * time
        products += time * change
    spread = squares - times * times / count
    if spread > 0:
        node.rate = (products - times * offsets / count) / spread
    node.offset += (offsets - node.rate * times) / count
