"""`tats`: the Time-of-Flight Aware Time Synchronization of Lim, Maag and Thiele.

It is PulseSync with a longer table, and with each link's delay measured by round trips.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols.clocks import pulsesync, round_trip
from netsync.protocols.clocks.election import announce, is_news
from netsync.protocols.clocks.line import estimate
from netsync.protocols.clocks.pulsesync import on_timer as on_pulse_timer
from netsync.protocols.clocks.pulsesync import take_pulse
from netsync.protocols.clocks.regression import is_synchronized
from netsync.protocols.clocks.relay import forward, on_start, pulse_time
from netsync.protocols.clocks.round_trip import (
    NOBODY,
    Link,
    Message,
    add_round_trip,
    link_delay,
    overhear,
    take_turn,
)
from netsync.protocols.interface import NOTHING, Action, Protocol


@dataclass
class Settings(pulsesync.Settings):
    table_size: int = 80


@dataclass
class Node(round_trip.Node, pulsesync.Node):
    pass


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    sequence = node.sequence
    action = on_pulse_timer(settings, node, links, now)
    if node.sequence != sequence:  # it is root, and starts a flood
        take_turn(node, NOBODY)
    return action


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    overhear(settings, node, link, message, is_synchronized(node))
    if not is_news(settings, node, message):
        return NOTHING
    take_pulse(settings, node, message, link_delay(settings, link))
    take_turn(node, link.neighbor if is_synchronized(node) else NOBODY)
    return forward(settings, node, now)


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    announce(node, message, pulse_time(node, now))
    add_round_trip(node, link, message, now)


PROTOCOL = Protocol(
    name="tats",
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
