"""`ptp`: the Precision Time Protocol of IEEE 1588, with linuxptp's proportional-integral servo.

Each clock follows one parent, and the delay of that link is measured both ways. One broadcast a
period does the work of Announce, Sync and the delay messages. It follows the parent's at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.protocols.clocks import relay, round_trip, tree
from netsync.protocols.clocks.election import NO_ROOT, announce, is_wild, root_offset
from netsync.protocols.clocks.line import correction, option
from netsync.protocols.clocks.relay import forward, on_start, pulse_time, send
from netsync.protocols.clocks.round_trip import (
    NOBODY,
    Link,
    add_round_trip,
    link_delay,
    overhear,
    take_turn,
)
from netsync.protocols.clocks.tree import count_period, follows
from netsync.protocols.interface import NOTHING, Action, Protocol, wait

_LOCKED_FROM = 2  # samples
_SYNC_TIMEOUT = 1.25  # periods after a Sync; then the node sends without waiting for the next


@dataclass
class Settings(relay.Settings):
    proportional_gain: float = option(0.7, 0.0, 1.0)
    integral_gain: float = option(0.3, 0.0, 1.0)
    # A boundary clock sends its own servo's time. A transparent one passes the root's time on.
    transparent: bool = False


@dataclass
class Node(round_trip.Node, tree.Node):
    samples: int = 0  # since the servo was reset
    slew: float = 0.0  # the proportional term: what it adds to the line over the next period
    period_start: float = 0.0
    has_sync: bool = False  # the present broadcast follows one from the parent


@dataclass
class Message(round_trip.Message, tree.Message):
    pass


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    if node.forwarding:
        return send(node, now)
    node.period_end = now + settings.interval
    _begin_period(settings, node, now, False)
    return wait(settings.interval) if node.root == NO_ROOT else send(node, now)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    overhear(settings, node, link, message, _is_locked(node))
    is_new_root = message.root != node.root
    at = message.received_at
    is_overtaken = link.neighbor == node.parent and at < node.anchor
    if is_overtaken or not follows(settings, node, link.neighbor, message):
        return NOTHING
    offset = root_offset(settings, node, message, link_delay(settings, link))
    if (is_new_root or _is_locked(node)) and is_wild(settings, node, at, offset):
        node.samples = 0
    _steer(settings, node, at, offset)

    node.period_end = now + _SYNC_TIMEOUT * settings.interval
    if not is_new_root and now - node.period_start < settings.interval / 2:
        node.source = NOBODY  # a pending forward no longer answers the Sync that it has timed
        return NOTHING if node.forwarding else wait(node.period_end - now)
    node.pulse_at, node.pulse_offset = at, offset
    _begin_period(settings, node, now, True)
    if message.sequence != node.sequence:  # a new parent that lags would time the wrong frame
        node.source = NOBODY
    return forward(settings, node, now)


def _begin_period(settings: Settings, node: Node, now: float, has_sync: bool) -> None:
    count_period(settings, node)
    node.period_start, node.has_sync = now, has_sync and node.root != node.id
    take_turn(node, node.parent if node.has_sync and _is_locked(node) else NOBODY)


def _is_locked(node: Node) -> bool:
    return node.samples >= _LOCKED_FROM or node.root == node.id


def _steer(settings: Settings, node: Node, at: float, offset: float) -> None:
    """Two samples set the time and the frequency. From then on the clock is only slewed."""
    period, span = settings.interval, at - node.anchor
    shown = _correction(settings, node, at)
    error = offset - shown
    if node.samples >= _LOCKED_FROM and settings.rate_correction:
        proportional = settings.proportional_gain * min(period**-0.3, 1 / period)
        integral = settings.integral_gain * min(period**0.4, 1 / period)
        # After lost Syncs the error has had longer to grow, and the full gain would overshoot.
        node.rate += integral * error * period / max(period, span)
        node.anchor, node.offset, node.slew = at, shown, proportional * error * period
    elif node.samples == 0 or not settings.rate_correction:
        node.anchor, node.offset, node.slew = at, offset, 0.0
        node.samples += 1
    elif span > period / 2:
        node.rate += error / span
        node.anchor, node.offset, node.samples = at, offset, _LOCKED_FROM


def _correction(settings: Settings, node: Node, now: float) -> float:
    return correction(node, now) + node.slew * min(1.0, (now - node.anchor) / settings.interval)


def estimate(settings: Settings, node: Node, now: float) -> float:
    return now + _correction(settings, node, now)


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    passes_on = settings.transparent and node.has_sync
    announce(node, message, pulse_time(node, now) if passes_on else estimate(settings, node, now))
    message.hops = node.hops
    add_round_trip(node, link, message, now)


PROTOCOL = Protocol(
    name="ptp",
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
