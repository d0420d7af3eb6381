"""`tsch`: the time keeping of IEEE 802.15.4 TSCH, with Contiki-NG's adaptive synchronization.

A node sets its time to each beacon of one parent. It measures how fast it drifts from that parent,
averages the last few measurements, and compensates continuously.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols.clocks import regression, tree
from netsync.protocols.clocks.election import NO_ROOT, announce, is_wild, root_offset
from netsync.protocols.clocks.line import adjust, estimate
from netsync.protocols.clocks.regression import Settings, is_synchronized
from netsync.protocols.clocks.tree import Message, count_period, follows
from netsync.protocols.interface import NOTHING, Action, Link, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait

_SHORTEST_SPAN = 4.0  # seconds over which a drift is measured
_LARGEST_DRIFT = 250e-6  # unless the data sheet allows more


@dataclass
class Node(tree.Node, regression.Node):
    """Its table holds the beacons with which the last spans began."""

    span_start: float = 0.0  # of the span being measured, on the hardware clock
    span_offset: float = 0.0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    count_period(settings, node)
    if node.root == NO_ROOT:
        return wait(settings.interval)
    if node.root == node.id:  # it keeps the rate that it had, which all must be able to follow
        adjust(node, now, 0.0, _plausible(settings, node.rate, 0.5) - node.rate)
    return broadcast_and_wait(settings.interval)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    is_new_root = message.root != node.root
    if not follows(settings, node, link.neighbor, message):
        return NOTHING
    at, offset = message.received_at, root_offset(settings, node, message, settings.delay)
    if (is_new_root or is_synchronized(node)) and is_wild(settings, node, at, offset):
        node.entries = 0
    node.anchor, node.offset = at, offset
    if settings.rate_correction and (node.entries == 0 or at - node.span_start >= _SHORTEST_SPAN):
        _end_span(settings, node, at, offset)
    return NOTHING


def _end_span(settings: Settings, node: Node, at: float, offset: float) -> None:
    """The spans' mean drift, weighted by their lengths, is the slope from first to last."""
    spans = node.entries
    if spans:
        newest = (spans - 1) % settings.table_size
        node.times[newest], node.offsets[newest] = node.span_start, node.span_offset
        oldest = max(0, spans - settings.table_size) % settings.table_size
        drift = (offset - node.offsets[oldest]) / (at - node.times[oldest])
        node.rate = _plausible(settings, drift, 1.0)
    node.span_start, node.span_offset = at, offset
    node.entries += 1


def _plausible(settings: Settings, drift: float, share: float) -> float:
    """Each hop amplifies its parent's first guesses, so a long chain needs a limit to calm down."""
    limit = share * max(_LARGEST_DRIFT, 8 * settings.skew)
    return max(-limit, min(limit, drift))


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    announce(node, message, estimate(settings, node, now))
    message.hops = node.hops


PROTOCOL = Protocol(
    name="tsch",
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
