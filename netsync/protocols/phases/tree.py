"""`tree`: elect a root, flood a spanning tree, add up the measurements along it.

The lowest address is root, and a node's parent is its neighbour nearest the root. Links off the
tree go unused, so the error grows with depth, and the answer is not the least-squares optimum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols import neighbors
from netsync.protocols.interface import (
    NOTHING,
    Action,
    Protocol,
    Settings,
    broadcast_and_wait,
    wait,
)
from netsync.protocols.neighbors import HEADER_BYTES, accept, first_wait, is_silent, stamp
from netsync.protocols.phases.phasors import normalized, phase, phasor

_ROOT_PATIENCE = 40  # intervals without a newer beat, and then two for each hop


@dataclass(slots=True)
class Node(neighbors.Node):
    x: complex = 0j
    root: int = 0
    hops: int = 0
    beat: float = 0.0  # the root's clock in the newest news of it
    deadline: float = 0.0  # when the root is given up, unless a newer beat comes
    lost_root: int = -1  # old news of this root still circulates, and is ignored
    lost_beat: float = 0.0


@dataclass(slots=True)
class Link(neighbors.Link):
    heard: complex = 0j
    root: int = -1
    hops: int = 0


@dataclass(slots=True)
class Message(neighbors.Message):
    x: complex = 0j
    root: int = 0
    hops: int = 0
    beat: float = 0.0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.x = phasor(node.start)
    node.root = node.id
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.root != node.id and now > node.deadline:
        node.lost_root, node.lost_beat = node.root, node.beat
        node.root = node.id
    if node.root == node.id:
        node.hops, node.beat = 0, now
    else:
        _follow_parent(settings, node, links, now)
    node.count += 1
    return broadcast_and_wait(settings.interval)


def _follow_parent(settings: Settings, node: Node, links: Sequence[Link], now: float) -> None:
    fewest, heaviest = math.inf, 0.0
    for link in links:
        better = link.hops < fewest or (link.hops == fewest and link.weight > heaviest)
        if better and link.root == node.root and not is_silent(link, now, settings.interval):
            fewest, heaviest = link.hops, link.weight
            node.hops = link.hops + 1
            node.x = normalized(link.rotation * link.heard, node.x)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not accept(link, message, now):
        return NOTHING
    link.heard, link.root, link.hops = message.x, message.root, message.hops
    if message.root == node.lost_root and message.beat <= node.lost_beat:
        return NOTHING
    if message.root < node.root or (message.root == node.root and message.beat > node.beat):
        node.root, node.beat = message.root, message.beat
        slowness = 1 + link.lost / link.received
        node.deadline = now + (_ROOT_PATIENCE + 2 * message.hops) * slowness * settings.interval
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    stamp(node, message, now)
    message.x, message.root, message.hops, message.beat = node.x, node.root, node.hops, node.beat


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    return HEADER_BYTES + 8 + 4 + 2 + 4  # angle, root, hops, beat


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
    size=size,
    estimate=estimate,
    compilable=True,
)
