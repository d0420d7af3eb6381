"""`gpm`: from a cold start to the optimum, with nothing to tune. docs/gpm.md has the reasoning.

Each link carries a flow, which its two ends hand back and forth. A node turns its vector until
its flows balance, and at rest every flow equals its link's pull, so the gradient is zero.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netsync.core.draws import uniform
from netsync.protocols import interface, neighbors
from netsync.protocols.interface import NOTHING, Action, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import HEADER_BYTES, accept, first_wait, is_gone, stamp
from netsync.protocols.phasors import normalized, phase, phasor, squared_size


@dataclass(slots=True)
class Settings(interface.Settings):
    robust: bool = False
    c: float = 10.0
    kick: float = 0.1
    flat_at: float = 1e-3
    rest_at: float = 1e-6
    keep: float = 0.25
    decay: float = 12.0
    cross: float = 1.0
    floor: float = 0.25
    a0: float = 0.0
    z: float = 1.0
    eps: float = 0.0


@dataclass(slots=True)
class Node(neighbors.Node):
    u: complex = 0j
    v: complex = 0j
    frame: int = 0
    epoch: int = 0  # even: lifted; odd: flat
    joined: bool = True
    begun: int = -1  # the epoch that `age` belongs to
    age: float = 0.0
    activity: float = 0.0
    gap: float = 1.0
    idle: int = 0
    tolerance: float = 0.0


@dataclass(slots=True)
class Link(neighbors.Link):
    u: complex = 0j
    v: complex = 0j
    along_in: float = 0.0
    across_in: complex = 0j
    along: float = 0.0
    across: complex = 0j
    frame: int = -1
    gap: float = 1.0
    hears_us: bool = False
    heard: bool = False
    used: bool = False


@dataclass(slots=True)
class Message(neighbors.Message):
    u: complex = 0j
    v: complex = 0j
    frame: int = 0
    epoch: int = 0
    activity: float = 0.0
    gap: float = 1.0
    along: float = 0.0
    across: complex = 0j
    hears_you: bool = False


_LONGEST_GAP = 16.0
_GROWTH = 1.25


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.u = phasor(node.start)
    node.frame = node.id
    node.tolerance = settings.rest_at
    for link in links:
        if link.weight > 0:
            node.tolerance = min(node.tolerance, max(1e-12, 1e-4 / math.sqrt(link.weight)))
    return wait(first_wait(node, settings.interval))


def _missed(link: Link, silence: float) -> float:
    missed, gap = 0.0, link.gap
    while gap < _LONGEST_GAP and silence > gap:
        silence -= gap
        missed += 1
        gap = min(_LONGEST_GAP, gap * _GROWTH)
    return missed + silence / gap


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.idle += 1
    awake = node.activity > node.tolerance or node.begun != node.epoch or not node.joined
    if not awake and node.idle + 1 > node.gap:
        pass
    elif not awake:
        return wait(settings.interval)
    node.idle = 0
    changed = False
    for link in links:
        link.heard = not is_gone(link, _missed(link, (now - link.heard_at) / settings.interval))
        usable = link.heard and link.hears_us and link.frame == node.frame
        if usable != link.used:
            changed = changed or node.epoch % 2 == 1 or not usable
            link.used = usable
            link.along, link.across = 0.0, 0j
    if not node.joined:
        u, v = 0j, 0j
        for link in links:
            link.along, link.across, link.along_in, link.across_in = 0.0, 0j, 0.0, 0j
            if link.frame == node.frame:
                u += link.weight * link.rotation * link.u
                v += link.weight * link.rotation * link.v
        _set(node, u, v)
        node.joined = True
        node.begun = -1
    elif changed:
        node.epoch += 2 - node.epoch % 2
    if node.begun != node.epoch:
        if node.epoch % 2 == 0:
            node.age = 0.0
            node.activity = 1.0
            kick = settings.kick * phasor(2 * math.pi * uniform(node.key, node.count + 1))
            _turn(node, 0.0, kick)
        else:
            node.age *= settings.keep
            node.u, node.v = normalized(node.u, 1 + 0j), 0j
        node.begun = node.epoch
    node.age += 1
    damping = settings.c / (settings.c + settings.a0 + node.age)
    moved = _balance(settings, node, links, damping)
    node.activity = max(
        moved * node.age,
        node.activity * (1 - damping * settings.decay / (settings.c + settings.decay)),
    )
    if node.epoch % 2 == 0 and node.activity < settings.flat_at:
        node.epoch += 1
    node.gap = 1.0 if node.activity > node.tolerance else min(_LONGEST_GAP, node.gap * _GROWTH)
    node.count += 1
    return broadcast_and_wait(settings.interval)


def _set(node: Node, u: complex, v: complex) -> None:
    length = math.sqrt(squared_size(u) + squared_size(v))
    if length > 0:
        node.u, node.v = u * (1 / length), v * (1 / length)


def _turn(node: Node, along: float, across: complex) -> None:
    step = complex(1.0, along)
    _set(
        node,
        step * node.u - across * node.v.conjugate(),
        step * node.v + across * node.u.conjugate(),
    )


def _balance(settings: Settings, node: Node, links: Sequence[Link], damping: float) -> float:
    lifted = node.epoch % 2 == 0
    along, across, total = 0.0, 0j, 0.0
    for link in links:
        if link.used:
            u, v = link.rotation * link.u, link.rotation * link.v
            if not lifted:
                u, v = normalized(u, 0j), 0j
            inner = node.u.conjugate() * u + node.v.conjugate() * v
            link.along = damping * link.weight * inner.imag - (1 - damping) * link.along_in
            link.across = 0j
            if lifted:
                back = link.rotation * link.across_in
                link.across = (
                    damping * link.weight * (node.u * v - node.v * u) - (1 - damping) * back
                )
            along += link.along
            across += link.across
            total += damping * link.weight * max(settings.floor, inner.real)
    if total == 0:
        return 0.0
    along, across = along / total, across * (1 / total)
    for link in links:
        if link.used:
            u, v = link.rotation * link.u, link.rotation * link.v
            if not lifted:
                u, v = normalized(u, 0j), 0j
            inner = node.u.conjugate() * u + node.v.conjugate() * v
            stiffness = damping * link.weight * max(settings.floor, inner.real)
            link.along -= stiffness * along
            link.across -= stiffness * across
    _turn(node, along, across)
    return math.sqrt(along * along + squared_size(across))


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not accept(link, message, now):
        return NOTHING
    link.u, link.v, link.frame, link.gap = message.u, message.v, message.frame, message.gap
    link.along_in, link.across_in = message.along, message.across * link.rotation
    link.hears_us = message.hears_you
    if message.frame < node.frame:
        node.frame, node.joined = message.frame, False
    node.epoch = max(node.epoch, message.epoch)
    node.activity = max(node.activity, message.activity)
    if not (link.used and link.hears_us) and link.received < 4:
        node.idle = 100
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    stamp(node, message, now)
    message.u, message.v, message.frame, message.epoch = node.u, node.v, node.frame, node.epoch
    damping = settings.c / (settings.c + settings.a0 + node.age)
    message.activity, message.gap = (
        node.activity * (1 - damping * settings.decay / (settings.c + settings.decay)),
        node.gap,
    )
    message.along, message.across, message.hears_you = link.along, link.across, link.heard


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    return HEADER_BYTES + 40 + 26 * len(links)


def estimate(settings: Settings, node: Node, now: float) -> float:
    return phase(node.u)


PROTOCOL = Protocol(
    name="gpm",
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
