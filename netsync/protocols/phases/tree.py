"""`tree`: elect a root, flood a spanning tree, add up the measurements along it.

The lowest address is root, and a node's parent is its neighbour nearest the root. Links off the
tree go unused, so the error grows with depth, and the answer is not the least-squares optimum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from netsync.protocols import neighbors, wire
from netsync.protocols.interface import (
    NOTHING,
    Action,
    Protocol,
    Settings,
    broadcast_and_wait,
    wait,
)
from netsync.protocols.neighbors import accept, is_silent, next_interval, power_up, sequence_number
from netsync.protocols.phases.phasors import normalized, phase, phasor
from netsync.protocols.wire import counts_ahead

_ROOT_PATIENCE = 40  # intervals without news of the root, and then two for each hop


@dataclass(slots=True)
class Node(neighbors.Node):
    x: complex = 0j
    root: int = 0
    hops: int = 0
    root_sequence: int = 0  # the newest of the root's sequence numbers that has come this far
    deadline: float = 0.0  # when the root is given up, unless a newer number comes
    lost_root: int = -1  # old news of this root still circulates, and is ignored
    lost_sequence: int = 0


@dataclass(slots=True)
class Link(neighbors.Link):
    heard: complex = 0j
    root: int = -1
    hops: int = 0


@dataclass(slots=True)
class Message(neighbors.Message):
    x: Annotated[complex, wire.PHASOR] = 0j
    root: Annotated[int, wire.ADDRESS] = 0
    hops: Annotated[int, wire.Integer(16)] = 0  # a large grid is deeper than a byte can count
    root_sequence: Annotated[int, wire.SEQUENCE] = 0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.x = phasor(node.start)
    node.root = node.id
    return wait(power_up(settings, node, links, now))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.root != node.id and now > node.deadline:
        node.lost_root, node.lost_sequence = node.root, node.root_sequence
        node.root = node.id
    if node.root == node.id:
        node.hops, node.root_sequence = 0, sequence_number(node)
    else:
        _follow_parent(settings, node, links, now)
    return broadcast_and_wait(next_interval(settings, node))


def _follow_parent(settings: Settings, node: Node, links: Sequence[Link], now: float) -> None:
    fewest, heaviest = math.inf, 0.0
    for link in links:
        better = link.hops < fewest or (link.hops == fewest and link.weight > heaviest)
        if better and link.root == node.root and not is_silent(link, now, settings.interval):
            fewest, heaviest = link.hops, link.weight
            node.hops = link.hops + 1
            node.x = normalized(link.rotation * link.heard, node.x)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not accept(link, message.sequence, now, settings.interval):
        return NOTHING
    link.heard, link.root, link.hops = message.x, message.root, message.hops
    sequence = message.root_sequence
    if message.root == node.lost_root:
        if counts_ahead(sequence, node.lost_sequence) <= 0:
            return NOTHING
        node.lost_root = -1
    is_news = message.root == node.root and counts_ahead(sequence, node.root_sequence) > 0
    if message.root < node.root or is_news:
        node.root, node.root_sequence = message.root, sequence
        slowness = 1 + link.lost / link.received
        node.deadline = now + (_ROOT_PATIENCE + 2 * message.hops) * slowness * settings.interval
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.sequence = sequence_number(node)
    message.x, message.root, message.hops = node.x, node.root, node.hops
    message.root_sequence = node.root_sequence


def estimate(settings: Settings, node: Node, now: float) -> float:
    return phase(node.x)


PROTOCOL = Protocol(
    name="tree",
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
