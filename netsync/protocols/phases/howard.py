"""`howard`: a local power iteration, then GPM, after Howard, Cochran, Moran and Cohen.

The first stage iterates `(I + D⁻¹C)/2` without normalizing. It is linear, so it has no twisted
states to fall into, and lazy, because `D⁻¹C` alone oscillates on a bipartite graph.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from netsync.protocols import interface, neighbors, wire
from netsync.protocols.interface import NOTHING, Action, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import accept, is_silent, next_interval, power_up, sequence_number
from netsync.protocols.phases.phasors import normalized, phase, phasor, squared_size

_NEAR_UNDERFLOW = 1e-280  # the first stage shrinks its vector at every round


@dataclass(slots=True)
class Settings(interface.Settings):
    inertia: float = 1.0
    power_rounds: int = 200


@dataclass(slots=True)
class Node(neighbors.Node):
    x: complex = 0j
    refining: bool = False


@dataclass(slots=True)
class Link(neighbors.Link):
    heard: complex = 0j


def _is_refining(settings: Settings, node: Node) -> bool:
    return node.refining


def _is_iterating(settings: Settings, node: Node) -> bool:
    return not node.refining


@dataclass(slots=True)
class Message(neighbors.Message):
    refining: Annotated[bool, wire.When(_is_refining)] = False
    x: Annotated[complex, wire.PHASOR, wire.When(_is_refining)] = 0j
    # The first stage's vector shrinks by hundreds of orders of magnitude.
    iterate: Annotated[complex, wire.Float(64), wire.When(_is_iterating)] = 0j


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.x = phasor(node.start)
    return wait(power_up(settings, node, links, now))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.count >= settings.power_rounds or squared_size(node.x) < _NEAR_UNDERFLOW:
        node.refining = True
    pull, degree = 0j, 0.0
    for link in links:
        if not is_silent(link, now, settings.interval):
            heard = normalized(link.heard, 0j) if node.refining else link.heard
            pull += link.weight * link.rotation * heard
            degree += link.weight
    if node.refining:
        x = normalized(node.x, 1 + 0j)
        node.x = normalized(pull + settings.inertia * degree * x, x)
    elif degree > 0:
        node.x = 0.5 * node.x + (0.5 / degree) * pull
    return broadcast_and_wait(next_interval(settings, node))


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if accept(link, message.sequence, now, settings.interval):
        link.heard = message.x if message.refining else message.iterate
        # A unit phasor would swamp the first stage's small ones, so the stage ends together.
        node.refining = node.refining or message.refining
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.sequence = sequence_number(node)
    message.x, message.iterate = normalized(node.x, 0j), node.x


def estimate(settings: Settings, node: Node, now: float) -> float:
    return phase(node.x)


PROTOCOL = Protocol(
    name="howard",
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
