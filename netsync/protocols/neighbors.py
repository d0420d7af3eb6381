"""Keeping track of neighbours over links that lose, reorder and die."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from netsync.core.draws import uniform
from netsync.protocols import interface
from netsync.protocols.wire import SEQUENCE, counts_ahead

_JITTER = 0.1  # of an interval
_FEWEST_MISSES = 8
_LOG_FALSE_ALARM = math.log(1e-9)
_ESTABLISHED = 8  # messages, after which a link's loss is roughly known


@dataclass(slots=True)
class Node(interface.Node):
    count: int = 0  # intervals since the start
    # Sequence numbers count the clock's intervals, so that they run on through a restart.
    first_sequence: int = 0


@dataclass(slots=True)
class Link(interface.Link):
    sequence: int = 0  # of the newest message
    heard_at: float = 0.0  # when that came, or else when this node started
    received: int = 0
    lost: int = 0
    outages: int = 0  # silences too long for chance, which ended all the same


@dataclass(slots=True)
class Message(interface.Message):
    sequence: Annotated[int, SEQUENCE] = 0


def first_wait(node: interface.Node, interval: float) -> float:
    """A random part of an interval, so that timers are not aligned."""
    return interval * uniform(node.key, 0)


def power_up(settings: interface.Settings, node: Node, links: Sequence[Link], now: float) -> float:
    """Returns the time until the first interval's timer."""
    node.first_sequence = math.floor(now / settings.interval)
    for link in links:
        link.heard_at = now
    delay = first_wait(node, settings.interval)
    return (1 - _JITTER) * delay + _jitter(settings, node) if settings.shared_medium else delay


def next_interval(settings: interface.Settings, node: Node) -> float:
    """Count an interval, and return the time until the next one's timer."""
    if not settings.shared_medium:
        node.count += 1
        return settings.interval
    late = _jitter(settings, node)
    node.count += 1
    return settings.interval - late + _jitter(settings, node)


def _jitter(settings: interface.Settings, node: Node) -> float:
    """With strict periods, two hidden terminals that collide once would do so for ever."""
    return _JITTER * settings.interval * uniform(node.key, 1 + node.count)


def sequence_number(node: Node) -> int:
    return node.first_sequence + node.count


def accept(link: Link, sequence: int, now: float, interval: float, period: int = 1) -> bool:
    """Record a message from a neighbour that sends every `period` intervals.

    False if a newer one has overtaken it.
    """
    ahead = int((now - link.heard_at) / interval)
    if link.received:
        # The own clock tells how often the sequence number has wrapped.
        ahead += counts_ahead(sequence, link.sequence + ahead)
        if ahead <= 0:
            return False
    if ahead >= 2 * period:
        missed = ahead // period - 1
        if is_established(link) and is_gone(link, missed):
            link.outages += 1
        else:
            link.lost += missed
    link.received += 1
    link.sequence, link.heard_at = sequence, now
    return True


def is_established(link: Link) -> bool:
    return link.received >= _ESTABLISHED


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
