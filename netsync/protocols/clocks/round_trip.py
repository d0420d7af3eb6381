"""Measuring a link's delay both ways, with no frame of its own.

A parent hears its child forward the root's time. Half the round trip, less the time for which the
child held it, is the delay. The parent averages these, and tells one child in each broadcast.
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

from netsync.protocols import interface, wire
from netsync.protocols.clocks import election, relay
from netsync.protocols.clocks.election import NO_ROOT, Settings
from netsync.protocols.wire import counts_ahead, unwrap_duration

NOBODY = -1

_MEMORY = 256  # round trips, so that a moving node's delay is followed


@dataclass
class Node(relay.Node):
    source: int = NOBODY  # whose frame it forwards, if it knows its rate well enough to time that
    # Its last frame. The time is NaN if there were two alike, which no answer could tell apart.
    sent_root: Annotated[int, wire.ADDRESS] = NO_ROOT
    sent_sequence: int = 0
    sent_at: float = math.nan
    # The child that the present broadcast tells, and the one that has waited longest since.
    turns: int = 0
    child: Annotated[int, wire.ADDRESS] = NOBODY
    next_child: Annotated[int, wire.ADDRESS] = NOBODY
    next_child_turn: int = 0


@dataclass(slots=True)
class Link(interface.Link):
    may_be_blank: ClassVar[bool] = True  # the nominal delay is then used

    # As a parent.
    round_trips: int = 0
    measured_delay: float = 0.0
    turn: int = 0  # when this child was last told
    # As a child.
    is_told: bool = False
    told_delay: float = 0.0


def _is_told_now(settings: Settings, node: Node, link: Link) -> bool:
    return link.neighbor == node.child


_FOR_CHILD = wire.PerNeighbor(_is_told_now)


@dataclass
class Message(election.Message):
    source: Annotated[int, wire.ADDRESS] = 0  # the sender's own address, if it has none
    held: Annotated[float, wire.DURATION] = 0.0
    has_delay: Annotated[bool, _FOR_CHILD] = False
    delay: Annotated[float, wire.DURATION, _FOR_CHILD] = 0.0


def link_delay(settings: Settings, link: Link) -> float:
    if link.is_told:
        return link.told_delay
    return link.measured_delay if link.round_trips else settings.delay


def overhear(settings: Settings, node: Node, link: Link, message: Message, has_rate: bool) -> None:
    """Take what any frame, new or not, says of its link's delay."""
    if message.has_delay:
        link.is_told = True
        link.told_delay = unwrap_duration(settings, message.delay, settings.delay)
    is_answer = message.source == node.id and _was_sent(node, message.root, message.sequence)
    if not (is_answer and has_rate) or math.isnan(node.sent_at):
        return
    round_trip = (message.received_at - node.sent_at) * (1 + node.rate)
    held = unwrap_duration(settings, message.held, round_trip - 2 * settings.delay)
    link.round_trips = min(_MEMORY, link.round_trips + 1)
    link.measured_delay += ((round_trip - held) / 2 - link.measured_delay) / link.round_trips

    if link.neighbor == node.child:
        link.turn = node.turns
    if node.next_child == NOBODY or link.turn < node.next_child_turn:
        node.next_child, node.next_child_turn = link.neighbor, link.turn


def take_turn(node: Node, source: int) -> None:
    """Before each broadcast."""
    node.source = source
    node.turns += 1
    node.child, node.next_child = node.next_child, NOBODY


def add_round_trip(node: Node, link: Link, message: Message, now: float) -> None:
    """Fill in the message, and note when it leaves, which only `compose` gets to know."""
    if not _was_sent(node, node.root, node.sequence):
        node.sent_root, node.sent_sequence, node.sent_at = node.root, node.sequence, now
    elif now != node.sent_at:
        node.sent_at = math.nan
    message.source = node.id if node.source == NOBODY else node.source
    message.held = (now - node.pulse_at) * (1 + node.rate)
    message.delay = link.measured_delay


def _was_sent(node: Node, root: int, sequence: int) -> bool:
    return root == node.sent_root and counts_ahead(sequence, node.sent_sequence) == 0
