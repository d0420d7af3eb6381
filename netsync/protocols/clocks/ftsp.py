"""`ftsp`: the Flooding Time Synchronization Protocol of Maróti, Kusý, Simon and Lédeczi.

The lowest address is root. Each node fits a line to the root's time as its neighbours report it,
and on a timer of its own reports what that line says. So each hop amplifies the noise of the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols.clocks import regression
from netsync.protocols.clocks.line import Settings, correction, estimate
from netsync.protocols.clocks.regression import (
    ROOT_TIMEOUT,
    Message,
    add_entry,
    is_news,
    is_synchronized,
    is_wild,
    root_offset,
    take_news,
)
from netsync.protocols.interface import NOTHING, Action, Link, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait

_SENDS_FROM = 3  # entries
_IGNORES_ROOTS_FOR = 4  # periods after claiming to be root, while news of the old one dies out
_WILD_IN_A_ROW = 4  # clear the table


@dataclass(slots=True)
class Node(regression.Node):
    wild: int = 0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.root != node.id and node.silence >= ROOT_TIMEOUT:
        node.root, node.silence = node.id, 0  # it keeps its line, so the network's time runs on
    node.silence += 1
    if node.root == node.id:
        node.sequence += 1
    elif node.entries < _SENDS_FROM:
        return wait(settings.interval)
    return broadcast_and_wait(settings.interval)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    newly_root = node.root == node.id and node.silence < _IGNORES_ROOTS_FOR
    if not is_news(node, message) or (newly_root and message.root != node.id):
        return NOTHING
    take_news(settings, node, message)
    offset = root_offset(settings, message)
    if is_synchronized(node) and is_wild(settings, node, message.received_at, offset):
        node.wild += 1
        if node.wild < _WILD_IN_A_ROW:
            return NOTHING
        node.entries = 0
    node.wild = 0
    add_entry(settings, node, message.received_at, offset)
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.root, message.sequence = node.root, node.sequence
    message.offset = correction(node, now)


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    return 2 + 1 + 8  # root, sequence number, the root's time


PROTOCOL = Protocol(
    name="ftsp",
    settings=Settings,
    node=Node,
    link=Link,
    message=Message,
    on_start=on_start,
    on_timer=on_timer,
    on_message=on_message,
    compose=compose,
    size=size,
    estimate=estimate,
    compilable=True,
)
