"""`gpm-plain`: Boumal's Algorithm 1, run node by node.

The paper's inertia needs the whole matrix. A node's own weighted degree serves as well, because
it makes `C + diag(α)` diagonally dominant.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from netsync.protocols import interface, neighbors, wire
from netsync.protocols.interface import NOTHING, Action, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import accept, is_silent, next_interval, power_up, sequence_number
from netsync.protocols.phases.phasors import normalized, phase, phasor

# Lock-step rounds end just inside their interval, so that k intervals hold k whole rounds.
_FIRST_ROUND = 1 - 2.0**-16


@dataclass(slots=True)
class Settings(interface.Settings):
    inertia: float = 1.0
    lock_step: bool = False


@dataclass(slots=True)
class Node(neighbors.Node):
    x: complex = 0j


@dataclass(slots=True)
class Link(neighbors.Link):
    heard: complex = 0j  # the neighbour's phasor


@dataclass(slots=True)
class Message(neighbors.Message):
    x: Annotated[complex, wire.PHASOR] = 0j


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.x = phasor(node.start)
    delay = power_up(settings, node, links, now)
    if settings.lock_step:
        return broadcast_and_wait(_FIRST_ROUND * settings.interval)
    return wait(delay)


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    pull, degree = 0j, 0.0
    for link in links:
        if not is_silent(link, now, settings.interval):
            pull += link.weight * link.rotation * link.heard
            degree += link.weight
    node.x = normalized(pull + settings.inertia * degree * node.x, node.x)
    delay = next_interval(settings, node)
    return broadcast_and_wait(settings.interval if settings.lock_step else delay)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if accept(link, message.sequence, now, settings.interval):
        link.heard = message.x
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.sequence = sequence_number(node)
    message.x = node.x


def estimate(settings: Settings, node: Node, now: float) -> float:
    return phase(node.x)


PROTOCOL = Protocol(
    name="gpm-plain",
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
