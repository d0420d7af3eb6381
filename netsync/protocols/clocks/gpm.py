"""`gpm` for running clocks: the least-squares offsets and rates, tracked with no root.

Each node filters the timestamps that it receives, link by link. Each link carries a flow, which
its two ends hand back and forth, and a node moves its time until its flows balance. At rest every
flow equals its link's misfit, so the gradient is zero. Rates are solved alongside, in the same way.

Timestamps count whole periods, so the phases are unwrapped from the start: a node first adopts
one time scale from its neighbours, and near it the step on the circle is a step on the line.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netsync.core.draws import subkey
from netsync.protocols import interface
from netsync.protocols.clocks import line
from netsync.protocols.clocks.line import adjust, correction
from netsync.protocols.clocks.tracking import Track, adapt, observe, offset_at
from netsync.protocols.interface import NOTHING, Action, Protocol, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait

# The share of a flow that is renewed at each step. Less carries news further, and noise too. Rates
# must cross the whole network; once they agree, offsets have little left to do.
_DAMPING, _RATE_DAMPING = 0.4, 0.15
_SHALLOW = 40  # hops; beyond, both fall in inverse proportion
_DEEPEST = 255

# Neighbours whose messages cross in flight would swap their times for ever, unless each holds on to
# a share of its own. A long delay keeps more rounds in flight, and needs more.
_INERTIA = 0.1

_FORGETS_AFTER = 8  # silent intervals
_SYNCHRONIZED_AFTER = 20  # intervals with neighbours on one time scale
_UNPROVEN = 1 << 31  # marks a scale on which no node is synchronized yet, so that it ranks last
_SHORTEST_SLEW = 0.01  # intervals


@dataclass(slots=True)
class Settings(line.Settings):
    two_way: bool = True


@dataclass(slots=True)
class Node(line.Node):
    scale: int = 0  # names the time scale that it follows; the lowest wins
    reach: int = 0  # about the most hops that the scale has spread
    rounds: int = 0  # on that scale
    synchronized: bool = False
    lag: float = 0.0  # the time that it shows minus its line, at the anchor
    slew: float = 1.0  # the seconds over which that fades


@dataclass(slots=True)
class Link(Track, interface.Link):
    # The neighbour's newest message.
    sent_at: float = -math.inf
    scale: int = 0
    reach: int = 0
    its_offset: float = 0.0
    its_rate: float = 0.0
    echoed: bool = False
    echo_offset: float = 0.0
    echo_rate: float = 0.0
    inflow: float = 0.0
    rate_inflow: float = 0.0
    # Our answer.
    flow: float = 0.0
    rate_flow: float = 0.0


@dataclass(slots=True)
class Message(interface.StampedMessage):
    scale: int = 0
    reach: int = 0
    offset: float = 0.0
    rate: float = 0.0
    # For each neighbour that the sender hears: its track of that link, and the link's flow.
    echoed: bool = False
    echo_offset: float = 0.0
    echo_rate: float = 0.0
    flow: float = 0.0
    rate_flow: float = 0.0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    # The clock goes into the name, because an earlier scale of this node's may still be in use.
    node.scale = _UNPROVEN | subkey(node.key, int(now * 1e3)) % _UNPROVEN
    node.anchor = now
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    shown = correction(node, now) + _lag(node, now)
    joined = _join_best_scale(settings, node, links, now)
    if _balance(settings, node, links, now, joined):
        node.rounds += 1
    if node.synchronized:  # it never steps, and runs at half speed or more
        node.lag = shown - node.offset
        node.slew = max(_SHORTEST_SLEW * settings.interval, 2 * abs(node.lag))
    if node.rounds >= _SYNCHRONIZED_AFTER:
        node.synchronized = True
        node.scale %= _UNPROVEN
    return broadcast_and_wait(settings.interval)


def _is_heard(settings: Settings, link: Link, now: float) -> bool:
    return link.samples >= 2 and now - link.at < (_FORGETS_AFTER + 0.5) * settings.interval


def _pulls(settings: Settings, node: Node, link: Link, now: float) -> bool:
    return _is_heard(settings, link, now) and link.scale % _UNPROVEN == node.scale % _UNPROVEN


def _join_best_scale(settings: Settings, node: Node, links: Sequence[Link], now: float) -> bool:
    before = node.scale % _UNPROVEN
    for link in links:
        if _is_heard(settings, link, now):
            node.scale = min(node.scale, link.scale)
    joined = node.scale % _UNPROVEN != before
    least, most = _DEEPEST - 1, node.reach
    for link in links:
        if _pulls(settings, node, link, now):
            least, most = min(least, link.reach), max(most, link.reach)
    node.reach = most
    if joined:  # a lone newcomer adds no hop, or every restart would seem to deepen the network
        node.reach, node.rounds = least + min(1, node.rounds), 0
    return joined


def _balance(
    settings: Settings, node: Node, links: Sequence[Link], now: float, afresh: bool
) -> bool:
    """One step of edge splitting. False if no link pulls."""
    share = _SHALLOW / max(_SHALLOW, node.reach)
    damping, rate_damping = share * _DAMPING, share * _RATE_DAMPING
    excess, rate_excess, pulling = 0.0, 0.0, 0
    for link in links:
        link.flow, link.rate_flow = 0.0, 0.0
        if _pulls(settings, node, link, now):
            lead, rate_lead = _lead(settings, node, link, now)
            inflow = link.inflow + link.rate_inflow * (now + offset_at(link, now) - link.sent_at)
            link.flow = damping * lead - (1 - damping) * inflow
            link.rate_flow = rate_damping * rate_lead - (1 - rate_damping) * link.rate_inflow
            excess += link.flow
            rate_excess += link.rate_flow
            pulling += 1
    inertia = 0.0 if afresh else share * (_INERTIA + settings.delay / settings.interval / 2)
    mass = max(1, pulling) * (1 + inertia)
    excess, rate_excess = excess / mass, rate_excess / mass
    for link in links:
        if _pulls(settings, node, link, now):
            link.flow = 0.0 if afresh else link.flow - excess
            link.rate_flow = 0.0 if afresh else link.rate_flow - rate_excess
    adjust(node, now, excess / damping, rate_excess / rate_damping)
    return pulling > 0


def _lead(settings: Settings, node: Node, link: Link, now: float) -> tuple[float, float]:
    """How far the neighbour's line is ahead of ours, and how fast it gains."""
    apart = offset_at(link, now)
    age = now + apart - link.sent_at  # on its clock, of a frame that would arrive now
    lead = apart + link.its_offset + link.its_rate * age - correction(node, now) + settings.delay
    rate_lead = link.rate + link.its_rate + link.rate * link.its_rate - node.rate
    if not (settings.two_way and link.echoed):
        return lead, rate_lead
    # The same from the far end. Whatever delay the two directions share cancels.
    apart = link.echo_offset + link.echo_rate * age
    ours = correction(node, link.sent_at + age + apart)
    back = apart + ours - link.its_offset - link.its_rate * age + settings.delay
    rate_back = link.echo_rate + node.rate + link.echo_rate * node.rate - link.its_rate
    return (lead - back) / 2, (rate_lead - rate_back) / 2


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    at, apart = message.received_at, message.sent_at - message.received_at
    if settings.rate_correction:
        adapt(link, observe(settings, link, at, apart))
    else:
        link.at, link.offset, link.samples = at, apart, link.samples + 1
    if message.sent_at > link.sent_at:
        link.sent_at, link.scale, link.reach = message.sent_at, message.scale, message.reach
        link.its_offset, link.its_rate = message.offset, message.rate
        link.echoed = message.echoed
        link.echo_offset, link.echo_rate = message.echo_offset, message.echo_rate
        link.inflow, link.rate_inflow = message.flow, message.rate_flow
        if node.rounds == 0 and message.scale < _UNPROVEN <= node.scale:
            # A newcomer shows the network's time at once, and joins when it knows a rate too.
            adjust(node, now, _lead(settings, node, link, now)[0], 0.0)
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.scale, message.reach = node.scale, node.reach
    message.offset, message.rate = node.offset, node.rate
    if _is_heard(settings, link, now):
        message.flow, message.rate_flow = link.flow, link.rate_flow
        if settings.two_way:
            message.echoed = True
            message.echo_offset, message.echo_rate = offset_at(link, now), link.rate


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    total = 8 + 8 + 4 + 4 + 1  # hardware time, synchronized time, rate, scale, reach
    for link in links:
        if _is_heard(settings, link, node.anchor):
            total += 2 + 8 + (8 if settings.two_way else 0)  # address, two flows, the track
    return total


def _lag(node: Node, now: float) -> float:
    return node.lag * max(0.0, 1 - (now - node.anchor) / node.slew)


def estimate(settings: Settings, node: Node, now: float) -> float:
    return now + (correction(node, now) + _lag(node, now))


PROTOCOL = Protocol(
    name="gpm",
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
