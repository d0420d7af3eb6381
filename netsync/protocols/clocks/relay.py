"""Passing the root's time on as soon as it arrives, with one timer for that and for the period."""

from collections.abc import Sequence
from dataclasses import dataclass

from netsync.core.draws import uniform
from netsync.protocols.clocks import election
from netsync.protocols.clocks.line import option
from netsync.protocols.interface import Action, Link, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait


@dataclass
class Settings(election.Settings):
    forward_wait: float = option(0.03, 0.0, 60.0)  # mean seconds, on a shared medium only


@dataclass
class Node(election.Node):
    pulse_at: float = 0.0  # when the root's time last came, on the hardware clock
    pulse_offset: float = 0.0  # the root's time minus that
    period_end: float = 0.0  # on the hardware clock
    forwarding: bool = False  # the timer is set for the forward, and not for the period's end
    forwards: int = 0


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.period_end = now + first_wait(node, settings.interval)
    return wait(node.period_end - now)


def forward(settings: Settings, node: Node, now: float) -> Action:
    """Neighbours that heard the same frame would collide if they all sent at once."""
    if not settings.shared_medium or settings.forward_wait <= 0:
        return send(node, now)
    node.forwarding = True
    node.forwards += 1
    # No wait is much shorter than another, so that the first copy tends to take the fewest hops.
    share = 0.5 + uniform(node.key, node.forwards)
    return wait(share * min(settings.forward_wait, settings.interval / 8))


def send(node: Node, now: float) -> Action:
    node.forwarding = False
    return broadcast_and_wait(node.period_end - now)


def pulse_time(node: Node, now: float) -> float:
    """The root's time as it came, plus the drift-corrected time for which the node has held it."""
    return now + (node.pulse_offset + node.rate * (now - node.pulse_at))
