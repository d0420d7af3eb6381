"""Keeping track of neighbours over links that lose, reorder and die."""

import math
from dataclasses import dataclass

from netsync.core.draws import uniform
from netsync.protocols import interface

HEADER_BYTES = 6  # `sent_at` in 4, `count` in 2; the sender's address is in the frame's header

_FEWEST_MISSES = 8
_LOG_FALSE_ALARM = math.log(1e-9)


@dataclass(slots=True)
class Node(interface.Node):
    count: int = 0  # broadcasts since the start


@dataclass(slots=True)
class Link(interface.Link):
    sent_at: float = -math.inf  # of the newest message, on the neighbour's clock
    heard_at: float = 0.0  # of the same, on ours
    count: int = 0  # the neighbour's, in that message
    received: int = 0
    lost: int = 0
    outages: int = 0  # silences too long for chance, which ended all the same


@dataclass(slots=True)
class Message(interface.Message):
    sent_at: float = 0.0
    count: int = 0


def first_wait(node: interface.Node, interval: float) -> float:
    """A random part of an interval, so that timers are not aligned."""
    return interval * uniform(node.key, 0)


def stamp(node: Node, message: Message, now: float) -> None:
    message.sent_at = now
    message.count = node.count


def accept(link: Link, message: Message, now: float) -> bool:
    """Record a message's arrival. False if a newer one has overtaken it."""
    # The clock orders messages, because it runs on through a restart and the count does not.
    if message.sent_at <= link.sent_at:
        return False
    gap = max(0, message.count - link.count - 1) if link.received else 0
    if gap and is_gone(link, gap):
        link.outages += 1
    else:
        link.lost += gap
    link.received += 1
    link.count = message.count
    link.sent_at = message.sent_at
    link.heard_at = now
    return True


def is_gone(link: Link, missed: float) -> bool:
    """Whether `missed` broadcasts in a row are too many for the loss this link has shown."""
    if link.received == 0:
        return True
    if missed < _FEWEST_MISSES:
        return False
    loss = (link.lost + 4) / (link.lost + link.received + 5)  # a new link is presumed poor
    return missed * math.log(loss) < _LOG_FALSE_ALARM * (1 + link.outages / 2)


def is_silent(link: Link, now: float, interval: float) -> bool:
    """`is_gone`, for a neighbour that broadcasts once an interval."""
    return is_gone(link, (now - link.heard_at) / interval)
