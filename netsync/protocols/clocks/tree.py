"""A tree of fewest hops to the root, for protocols in which each node follows one parent.

As in DSDV routing, the root's sequence number keeps it free of loops: a node leaves a silent parent
only for a neighbour with newer news than its own, which none of its descendants can have.
"""

from dataclasses import dataclass
from typing import Annotated

from netsync.protocols import wire
from netsync.protocols.clocks import election
from netsync.protocols.clocks.election import (
    NO_ROOT,
    Settings,
    is_news,
    outranks,
    take_news,
)
from netsync.protocols.wire import counts_ahead

_PARENT_TIMEOUT = 3  # periods without news, after which any neighbour with some will do
_HOLD_DOWN = 16  # periods for which old news of a lost root is ignored, while it dies out


@dataclass
class Node(election.Node):
    parent: Annotated[int, wire.ADDRESS] = -1
    hops: int = 0
    lost_root: Annotated[int, wire.ADDRESS] = NO_ROOT
    lost_sequence: int = 0
    hold_down: int = 0  # periods left


@dataclass
class Message(election.Message):
    hops: Annotated[int, wire.HOPS] = 0


def count_period(settings: Settings, node: Node) -> None:
    node.hold_down = max(0, node.hold_down - 1)
    node.silence += 1
    # News bunches up on its way over lossy links, so a node far from the root waits longer.
    if node.root != node.id and node.silence > settings.root_timeout + node.hops:
        _lose_root(node)
        node.root, node.parent, node.hops = node.id, -1, 0  # it keeps its time and rate
    if node.root == node.id:
        node.sequence += 1


def follows(settings: Settings, node: Node, sender: int, message: Message) -> bool:
    """Update the tree from a message. True if its sender is, or now becomes, the parent."""
    if message.root == node.id or _is_of_lost_root(node, message):
        return False
    if sender != node.parent and not _is_better_parent(settings, node, message):
        return False
    if outranks(settings, node.root, message.root):  # the parent has given its root up
        _lose_root(node)
    if message.root != node.root or is_news(settings, node, message):
        take_news(settings, node, message)
    node.parent, node.hops = sender, message.hops + 1
    return True


def _is_better_parent(settings: Settings, node: Node, message: Message) -> bool:
    if message.root != node.root:
        return outranks(settings, message.root, node.root)
    ahead = counts_ahead(message.sequence, node.sequence)
    if message.hops + 1 < node.hops:
        return ahead > -_PARENT_TIMEOUT
    return ahead > 0 and node.silence >= _PARENT_TIMEOUT


def _lose_root(node: Node) -> None:
    node.lost_root, node.lost_sequence, node.hold_down = node.root, node.sequence, _HOLD_DOWN


def _is_of_lost_root(node: Node, message: Message) -> bool:
    is_held_down = node.hold_down > 0 and message.root == node.lost_root
    return is_held_down and counts_ahead(message.sequence, node.lost_sequence) <= 0
