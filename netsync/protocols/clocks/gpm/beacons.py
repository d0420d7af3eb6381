"""The beacon: its fields and their widths, whether it is long or short, and whom it serves.

A short beacon carries only the low bits of times. It is for neighbours that nearly agree already.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from netsync.core.draws import uniform
from netsync.protocols import interface, wire
from netsync.protocols.clocks.gpm.records import Link, Node, Settings, is_recent
from netsync.protocols.clocks.gpm.scales import is_heard, scale_bits
from netsync.protocols.clocks.gpm.tracking import offset_at
from netsync.protocols.clocks.line import correction
from netsync.protocols.wire.encodings import nearest

_SHORT_TIME_BITS = 22
_TOLERANCE_BITS = 13  # an unrelated time falls within the tolerance once in 256
_LONG_SHARE = 1 / 16  # of beacons, at random, for listeners that the sender does not hear

_FEWEST_PARTS = 4
_LONGEST_TURN = 3  # beacons, where `max_bytes` allows
_LASTING = 6  # beacons heard
_DENSE = 4  # neighbours for each hop of depth, counting at least three


def tolerance(settings: Settings) -> float:
    """How near to the receiver's own time that of a short beacon must be."""
    return math.ldexp(settings.wire_time_step, _TOLERANCE_BITS)


def short_time_span(settings: Settings) -> float:
    return math.ldexp(settings.wire_time_step, _SHORT_TIME_BITS)


def echo_span(settings: Settings, is_long: bool) -> float:
    bits = _echo_bits(settings) if is_long else _short_echo_bits(settings)
    return math.ldexp(_echo_step(settings), bits)


def echo_widths(settings: Settings) -> tuple[float, int, int]:
    """An echo's step, and its bits in a long beacon and in a short one. Settings keep them."""
    # It is about as fine as a synchronized time, which is coarser where the noise is many ticks.
    below_tick = round(math.log2(settings.wire_timestamp_step / settings.wire_time_step))
    step = math.ldexp(settings.wire_timestamp_step, -below_tick)
    # Its span must divide a timestamp's, since the sender knows our clock only modulo that.
    bits = min(settings.wire_timestamp_bits + below_tick, settings.wire_duration_bits)
    # A short one covers the noise, an interval's wander, and a path that changes by some 100 m.
    drift = (settings.wander * settings.interval + settings.white) * math.sqrt(settings.interval)
    span = max(128 * settings.timestamp_noise, 64 * drift, 4e-6)
    return step, bits, min(bits, math.ceil(math.log2(span / step)))


def _time_step(settings: Settings) -> float:
    return settings.wire_time_step


def _echo_step(settings: Settings) -> float:
    return settings.echo_step


def _echo_bits(settings: Settings) -> int:
    return settings.echo_bits


def _short_echo_bits(settings: Settings) -> int:
    return settings.short_echo_bits


def _flow_bits(settings: Settings) -> int:
    return max(8, settings.wire_duration_bits - 24)


def _least_flow(settings: Settings) -> float:
    return settings.wire_time_step / 16


def _most_flow(settings: Settings) -> float:
    return max(2.0**-12, 4096 * settings.wire_time_step, min(1.0, settings.delay))


def _least_rate_flow(settings: Settings) -> float:
    return _least_flow(settings) / (16 * settings.interval)


def _most_rate_flow(settings: Settings) -> float:
    return _most_flow(settings) / (16 * settings.interval)


def _is_long(settings: Settings, node: Node) -> bool:
    return node.is_long


def _is_short(settings: Settings, node: Node) -> bool:
    return not node.is_long


def _is_served(settings: Settings, node: Node, link: Link) -> bool:
    return link.served


_LONG, _SHORT, _TWO_WAY = wire.When(_is_long), wire.When(_is_short), wire.When("two_way")
_PART = wire.PerNeighbor(_is_served)
_SHORT_TIME = wire.WrappedFixedPoint(_SHORT_TIME_BITS, _time_step)
_ECHO = wire.WrappedFixedPoint(_echo_bits, _echo_step)
_SHORT_ECHO = wire.WrappedFixedPoint(_short_echo_bits, _echo_step)
_FLOW = wire.Logarithmic(_flow_bits, _least_flow, _most_flow)
_RATE_FLOW = wire.Logarithmic(_flow_bits, _least_rate_flow, _most_rate_flow)


@dataclass(slots=True)
class Message(interface.StampedMessage):
    sent_at: Annotated[float, wire.TIMESTAMP] = 0.0
    is_long: Annotated[bool, _LONG] = False
    time: Annotated[float, wire.TIME, _LONG] = 0.0
    short_time: Annotated[float, _SHORT_TIME, _SHORT] = 0.0
    rate: Annotated[float, wire.RATE] = 0.0  # of that time, against the sender's hardware clock
    scale: Annotated[int, wire.Integer(scale_bits), _LONG] = 0
    depth: Annotated[int, wire.HOPS, _LONG] = 0
    # For a few neighbours, in turn.
    has_part: Annotated[bool, _PART] = False
    flow: Annotated[float, _FLOW, _PART] = 0.0
    rate_flow: Annotated[float, _RATE_FLOW, _PART] = 0.0
    # By our filter, the `sent_at` of a beacon of that neighbour's that would arrive just now.
    echo: Annotated[float, _ECHO, _PART, _TWO_WAY, _LONG] = 0.0
    short_echo: Annotated[float, _SHORT_ECHO, _PART, _TWO_WAY, _SHORT] = 0.0


header_bits, part_bits = wire.bit_counters(Message)


def plan_beacon(settings: Settings, node: Node, links: Sequence[Link], now: float) -> None:
    node.beacons += 1
    # Rounding errors are carried over, or a steady rate would be wrong by the same in every beacon.
    rate, step = node.rate + node.rate_carry, settings.wire_rate_step
    node.sent_rate = step * nearest(rate / step)
    node.rate_carry = rate - node.sent_rate
    node.is_long = node.beacons <= node.long_until or uniform(node.key, node.beacons) < _LONG_SHARE
    heard = 0
    for link in links:
        node.is_long |= is_recent(settings, link.heard_at, now) and not link.agrees
        heard += _is_lasting(settings, node, link, now)

    parts = max(_FEWEST_PARTS, (heard + _LONGEST_TURN - 1) // _LONGEST_TURN)
    if heard > _DENSE * max(3, node.depth):  # there, parts serve only to measure delays
        parts = 1
    room, first = 8 * settings.max_bytes - header_bits(settings, node), node.next_row
    for turn in range(len(links)):
        row = (first + turn) % len(links)
        link = links[row]
        link.served = parts > 0 and _is_lasting(settings, node, link, now)
        if link.served:
            room -= part_bits(settings, node, link)
            link.served = room >= 0
        if link.served:
            parts, node.next_row = parts - 1, row + 1


def _is_lasting(settings: Settings, node: Node, link: Link, now: float) -> bool:
    """Parts are wasted on a neighbour that only passes by, or has left."""
    patience = (1 + link.beacons / 4) * settings.interval
    is_known = link.beacons >= _LASTING or not node.synchronized
    return is_known and now - link.heard_at < patience and is_heard(settings, link, now)


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.time = message.short_time = now + correction(node, now)
    message.rate, message.scale, message.depth = node.sent_rate, node.scale, node.depth
    message.flow, message.rate_flow = link.flow, link.rate_flow
    message.echo = message.short_echo = now + offset_at(link.track, now)
