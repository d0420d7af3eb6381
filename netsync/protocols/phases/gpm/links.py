"""Which links a node uses, when it gives one up, and which get a part in the next broadcast."""

import math
from collections.abc import Sequence

from netsync.protocols.neighbors import accept, is_established, is_gone
from netsync.protocols.phases.gpm.records import (
    LONGEST_HOLD,
    OVERDUE,
    REST_PERIOD,
    Link,
    Message,
    Node,
    Settings,
    header_bits,
    part_bits,
)

_HOLD_PER_OUTAGE = 3.0  # the hold time, as a multiple of the longest outage seen anywhere
_LONGEST_SEARCH = 4096  # intervals for which a node calls a neighbour that it has hardly heard


def hear(settings: Settings, node: Node, link: Link, message: Message, now: float) -> bool:
    """Record a message's arrival, and learn from an outage. False if it has been overtaken."""
    silence, outages = (now - link.heard_at) / settings.interval, link.outages
    was_given_up = not link.alive and is_established(link)
    # Neighbours rest together, so this one may have rested even if no message said so.
    has_rested = link.resting or message.resting or node.activity < node.tolerance
    period = REST_PERIOD if has_rested else 1
    if not accept(link, message.sequence, now, settings.interval, period):
        return False
    # A silence far beyond the hold time was a fault, and says nothing about the radio.
    was_outage = was_given_up or link.outages > outages
    if was_outage and silence < _HOLD_PER_OUTAGE * node.hold * OVERDUE:
        hold = math.ceil(_HOLD_PER_OUTAGE * silence / OVERDUE)
        node.hold = max(node.hold, min(LONGEST_HOLD, hold))
    if message.hold > node.hold:
        node.hold = message.hold
    link.last_silence, link.resting = silence, message.resting
    # A leaf can fit its one measurement exactly, so it follows its neighbour and never pulls.
    link.follows_us = message.is_leaf and not node.is_leaf
    link.leads_us = node.is_leaf and not message.is_leaf
    if (message.has_flow or message.is_weak) and not link.leads_us:
        link.weak_there, link.hears_us = message.is_weak, message.hears_you
    return True


def needs_answer(node: Node, link: Link) -> bool:
    """Whether the neighbour is new, has restarted, or is calling over a weak link."""
    is_known = link.root == node.root and (link.used or link.follows_us)
    return link.weight > 0 and (link.weak_here or link.weak_there or not is_known)


def review_links(settings: Settings, node: Node, links: Sequence[Link], now: float) -> bool:
    """Decide which links to use. Returns whether that has changed."""
    changed = False
    for link in links:
        silence = (now - link.heard_at) / settings.interval
        link.weak_here = silence > OVERDUE or link.last_silence > OVERDUE
        # A flow takes many round trips to build up, and a weak link does not have them.
        link.has_flow = not (link.weak_here or link.weak_there or link.leads_us)
        # Once a link is overdue both ends send every interval: a call, and an answer.
        timed_out = silence > node.hold * OVERDUE and is_gone(link, (silence - OVERDUE) / 2)
        link.alive = link.received > 0 and not timed_out
        # A link that pulled on one end alone would turn the network for ever.
        two_way = link.hears_us or not is_established(link)
        pulls = link.weight > 0 and not link.follows_us
        usable = link.alive and two_way and pulls and link.root == node.root
        if usable != link.used:
            changed, link.used, link.flow, link.cross_flow = True, usable, 0.0, 0j
    return changed


def has_weak_link(settings: Settings, links: Sequence[Link], now: float) -> bool:
    """Whether a neighbour that may be alive is hard to reach."""
    for link in links:
        if link.weak_here or link.weak_there:
            silence = (now - link.heard_at) / settings.interval
            if link.alive or (silence < _LONGEST_SEARCH and not is_established(link)):
                return True
    return False


def choose_parts(settings: Settings, node: Node, links: Sequence[Link]) -> None:
    """Serve the neighbours in turn, as many as `max_bytes` has room for."""
    room = 8 * settings.max_bytes - header_bits(settings, node)
    first, bits, was_weak = node.next_part, 0, False
    for turn in range(len(links)):
        index = (first + turn) % len(links)
        link = links[index]
        link.has_part = False
        if room >= 0 and (link.alive or link.weak_here) and not link.follows_us:
            if not bits or link.weak_here != was_weak:  # parts of one kind are equally long
                bits, was_weak = part_bits(settings, node, link), link.weak_here
            room -= bits
            link.has_part = room >= 0
            if room < 0:
                node.next_part = index
