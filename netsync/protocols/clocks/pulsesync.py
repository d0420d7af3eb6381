"""`pulsesync`: the protocol of Lenzen, Sommer and Wattenhofer.

The root sends a pulse each period. A node forwards the first copy at once, adding only the time
that it held it. Its fitted line never travels, so the hops' noise just adds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols.clocks import regression, relay
from netsync.protocols.clocks.election import (
    Message,
    announce,
    is_news,
    is_wild,
    root_offset,
    take_news,
)
from netsync.protocols.clocks.line import correction, estimate
from netsync.protocols.clocks.regression import add_entry, forget_unrelated_root, is_synchronized
from netsync.protocols.clocks.relay import forward, on_start, pulse_time, send
from netsync.protocols.interface import NOTHING, Action, Link, Protocol, wait


@dataclass
class Settings(relay.Settings, regression.Settings):
    pass


@dataclass
class Node(relay.Node, regression.Node):
    pass


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.forwarding:
        return send(node, now)
    node.period_end = now + settings.interval
    node.silence += 1
    if node.root != node.id:
        if node.silence <= settings.root_timeout:
            return wait(settings.interval)
        node.root = node.id  # it keeps its line, so the network's time runs on
    node.sequence += 1
    node.pulse_at, node.pulse_offset = now, correction(node, now)
    return send(node, now)


def take_pulse(settings: Settings, node: Node, message: Message, delay: float) -> None:
    at, offset = message.received_at, root_offset(settings, node, message, delay)
    forget_unrelated_root(settings, node, message, offset)
    take_news(settings, node, message)
    if is_synchronized(node) and is_wild(settings, node, at, offset):
        node.entries = 0
    node.pulse_at, node.pulse_offset = at, offset
    add_entry(settings, node, at, offset)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not is_news(settings, node, message):
        return NOTHING
    take_pulse(settings, node, message, settings.delay)
    return forward(settings, node, now)


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    announce(node, message, pulse_time(node, now))


PROTOCOL = Protocol(
    name="pulsesync",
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
