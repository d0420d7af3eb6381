"""`ftsp`: the Flooding Time Synchronization Protocol of Maróti, Kusý, Simon and Lédeczi.

Each node fits a line to the root's time as its neighbours report it, and on a timer of its own
reports what that line says. So each hop amplifies the noise of the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.core.draws import uniform
from netsync.protocols.clocks import regression
from netsync.protocols.clocks.election import (
    Message,
    announce,
    is_news,
    is_wild,
    root_offset,
    take_news,
)
from netsync.protocols.clocks.line import estimate
from netsync.protocols.clocks.regression import (
    Settings,
    add_entry,
    forget_unrelated_root,
    is_synchronized,
)
from netsync.protocols.interface import NOTHING, Action, Link, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait

_SENDS_FROM = 3  # entries
_IGNORES_ROOTS_FOR = 4  # periods after claiming to be root, while news of the old one dies out
_WILD_IN_A_ROW = 4  # clear the table


@dataclass(slots=True)
class Node(regression.Node):
    period: float = 0.0
    wild: int = 0  # entries in a row


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    # With equal periods, a node would for ever read its line at the same distance past its newest
    # entry, and a chain of unlucky distances would amplify the noise far more.
    node.period = settings.interval * (896 + int(256 * uniform(node.key, 1))) / 1024
    return wait(first_wait(node, node.period))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.root != node.id and node.silence >= settings.root_timeout:
        node.root, node.silence = node.id, 0  # it keeps its line, so the network's time runs on
    node.silence += 1
    if node.root == node.id:
        node.sequence += 1
    elif node.entries < _SENDS_FROM:
        return wait(node.period)
    return broadcast_and_wait(node.period)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    newly_root = node.root == node.id and node.silence < _IGNORES_ROOTS_FOR
    if not is_news(settings, node, message) or (newly_root and message.root != node.id):
        return NOTHING
    offset = root_offset(settings, node, message, settings.delay)
    forget_unrelated_root(settings, node, message, offset)
    take_news(settings, node, message)
    if is_synchronized(node) and is_wild(settings, node, message.received_at, offset):
        node.wild += 1
        if node.wild < _WILD_IN_A_ROW:
            return NOTHING
        node.entries = 0
    node.wild = 0
    add_entry(settings, node, message.received_at, offset)
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    announce(node, message, estimate(settings, node, now))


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
    estimate=estimate,
    compilable=True,
)
