"""`gtsp`: the Gradient Time Synchronization Protocol of Sommer and Wattenhofer.

There is no root. Before each beacon a node averages its rate and its time with its neighbours',
and it jumps forward to any neighbour that is well ahead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols import interface
from netsync.protocols.clocks.line import Node, Settings, adjust, correction, estimate, resolution
from netsync.protocols.interface import NOTHING, Action, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait

_SMOOTHING = 0.9
_JUMP_TICKS = 10
_FORGETS_AFTER = 5  # silent periods


@dataclass(slots=True)
class Link(interface.Link):
    beacons: int = 0
    sent_at: float = -math.inf  # of the newest beacon
    received_at: float = -math.inf
    offset: float = 0.0  # the neighbour's synchronized time minus our hardware time, just then
    rate: float = 0.0  # of `offset`
    gained: float = 0.0  # by its hardware clock on ours, between beacons, smoothed
    elapsed: float = 0.0  # on ours, likewise


@dataclass(slots=True)
class Message(interface.StampedMessage):
    offset: float = 0.0
    rate: float = 0.0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    leads, near, rate_leads, rated = 0.0, 0, 0.0, 0
    for link in links:
        age = now - link.received_at
        if link.beacons >= 2 and age < (_FORGETS_AFTER + 0.5) * settings.interval:
            rate_leads += link.rate - node.rate
            rated += 1
            lead = link.offset + link.rate * age - correction(node, now)
            if lead > -_JUMP_TICKS * resolution(settings):  # one far behind will jump by itself
                leads += lead
                near += 1
    adjust(node, now, leads / (near + 1), rate_leads / (rated + 1))
    return broadcast_and_wait(settings.interval)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    elapsed = message.received_at - link.received_at
    if message.sent_at <= link.sent_at or elapsed <= 0:
        return NOTHING
    hardware_rate = 0.0
    if link.beacons and settings.rate_correction:
        # Smoothing both parts of the ratio weighs each span by its length, should beacons be lost.
        link.gained = _SMOOTHING * link.gained + (message.sent_at - link.sent_at - elapsed)
        link.elapsed = _SMOOTHING * link.elapsed + elapsed
        hardware_rate = link.gained / link.elapsed
    link.beacons += 1
    link.sent_at, link.received_at = message.sent_at, message.received_at
    link.offset = (message.sent_at - message.received_at) + message.offset + settings.delay
    link.rate = hardware_rate + message.rate + hardware_rate * message.rate

    lead = link.offset - correction(node, message.received_at)
    if lead > _JUMP_TICKS * resolution(settings):
        adjust(node, now, lead, 0.0)
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.offset, message.rate = correction(node, now), node.rate


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    return 8 + 8 + 4  # hardware time, synchronized time, rate


PROTOCOL = Protocol(
    name="gtsp",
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
