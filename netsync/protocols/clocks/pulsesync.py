"""`pulsesync`: the protocol of Lenzen, Sommer and Wattenhofer.

The lowest address is root, and sends a pulse each period. A node forwards the first copy at once,
adding only the time that it held it. Its fitted line never travels, so the hops' noise just adds.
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
from netsync.protocols.interface import (
    NOTHING,
    Action,
    Link,
    Protocol,
    broadcast,
    broadcast_and_wait,
    wait,
)
from netsync.protocols.neighbors import first_wait


@dataclass(slots=True)
class Node(regression.Node):
    pulse_at: float = 0.0  # when the newest pulse came, on the hardware clock
    pulse_offset: float = 0.0  # the root's time minus that


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.silence += 1
    if node.root != node.id:
        if node.silence <= ROOT_TIMEOUT:
            return wait(settings.interval)
        node.root = node.id  # it keeps its line, so the network's time runs on
    node.sequence += 1
    node.pulse_at, node.pulse_offset = now, correction(node, now)
    return broadcast_and_wait(settings.interval)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not is_news(node, message):
        return NOTHING
    take_news(settings, node, message)
    at, offset = message.received_at, root_offset(settings, message)
    if is_synchronized(node) and is_wild(settings, node, at, offset):
        node.entries = 0
    node.pulse_at, node.pulse_offset = at, offset
    add_entry(settings, node, at, offset)
    return broadcast()


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.root, message.sequence = node.root, node.sequence
    message.offset = node.pulse_offset + node.rate * (now - node.pulse_at)


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    return 2 + 2 + 8  # root, sequence number, the root's time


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
    size=size,
    estimate=estimate,
    compilable=True,
)
