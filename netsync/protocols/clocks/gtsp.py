"""`gtsp`: the Gradient Time Synchronization Protocol of Sommer and Wattenhofer.

There is no root. Before each beacon a node averages its rate and its time with its neighbours',
and it jumps forward to any neighbour that is well ahead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from netsync.protocols import interface, wire
from netsync.protocols.clocks import line
from netsync.protocols.clocks.line import Node, adjust, correction, estimate, option, resolution
from netsync.protocols.interface import NOTHING, Action, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait
from netsync.protocols.wire import unwrap_time, unwrap_timestamp

_JUMP_TICKS = 10
_FORGETS_AFTER = 5  # silent periods
_UNWRAPS_WITHIN = 100  # periods; after a longer silence, a timestamp's wraps cannot be counted


@dataclass(slots=True)
class Settings(line.Settings):
    smoothing: float = option(0.9, 0.0, 1.0)  # the share of a link's old rate that a beacon leaves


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
    sent_at: Annotated[float, wire.TIMESTAMP] = 0.0
    time: Annotated[float, wire.TIME] = 0.0
    rate: Annotated[float, wire.RATE] = 0.0  # of that time, against the sender's hardware clock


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
    if elapsed > _UNWRAPS_WITHIN * settings.interval:
        link.beacons, sent_at = 0, message.sent_at
    else:
        sent_at = unwrap_timestamp(settings, message.sent_at, link.sent_at + elapsed)
    if link.beacons and (sent_at <= link.sent_at or elapsed <= 0):
        return NOTHING
    hardware_rate = 0.0
    if link.beacons and settings.rate_correction:
        # Smoothing both parts of the ratio weighs each span by its length, should beacons be lost.
        link.gained = settings.smoothing * link.gained + (sent_at - link.sent_at - elapsed)
        link.elapsed = settings.smoothing * link.elapsed + elapsed
        hardware_rate = link.gained / link.elapsed
    link.beacons += 1
    link.sent_at, link.received_at = sent_at, message.received_at
    time = unwrap_time(settings, message.time, estimate(settings, node, now))
    link.offset = time - message.received_at + settings.delay
    link.rate = hardware_rate + message.rate + hardware_rate * message.rate

    lead = link.offset - correction(node, message.received_at)
    if lead > _JUMP_TICKS * resolution(settings):
        adjust(node, now, lead, 0.0)
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.time, message.rate = estimate(settings, node, now), node.rate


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
    estimate=estimate,
    compilable=True,
)
