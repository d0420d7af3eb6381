"""The distributed least-squares solver: one step of edge splitting, for time and for rate.

Each link carries a flow, which its two ends hand back and forth, and a node moves until its flows
add up to zero. At rest every flow equals its link's residual, so the gradient is zero. Without loss
this is successive over-relaxation by a factor of 2 − damping. Unlike that, it stays stable when
messages are lost or late.
"""

from collections.abc import Sequence

from netsync.protocols.clocks.gpm.records import Link, Node, Settings
from netsync.protocols.clocks.gpm.scales import is_peer
from netsync.protocols.clocks.line import adjust, correction

# The damping is these over the depth, since the best over-relaxation factor is 2 − c / diameter.
# Less carries news further, and noise too. Many peers slow the news, so they count as depth.
_DAMPING, _RATE_DAMPING = 6.5, 2.7
_MOST_PEERS = 12

# Neighbours whose messages cross in flight would swap their times for ever, unless each holds on to
# a share of its own. A long delay keeps more rounds in flight, and needs more.
_INERTIA = 0.1
_FULL_INERTIA_DEPTH = 40  # hops; beyond, it falls as the damping does


def lead(node: Node, link: Link, now: float) -> float:
    """How far the neighbour's synchronized time is ahead of ours."""
    return link.offset + link.rate * (now - link.anchor) - correction(node, now)


def balance(settings: Settings, node: Node, links: Sequence[Link], now: float, afresh: bool) -> int:
    """Take the step, and return the number of peers. `afresh` jumps to their mean."""
    peers = 0
    for link in links:
        peers += is_peer(settings, node, link, now)
    size = max(1, node.depth) + 2 * max(0, min(peers, _MOST_PEERS) - 2)
    damping, rate_damping = min(1.0, _DAMPING / size), min(1.0, _RATE_DAMPING / size)
    inertia = _INERTIA + settings.delay / settings.interval / 2
    inertia *= _FULL_INERTIA_DEPTH / max(_FULL_INERTIA_DEPTH, node.depth)
    if afresh:
        damping, rate_damping, inertia = 1.0, 1.0, 0.0

    excess, rate_excess = 0.0, 0.0
    for link in links:
        link.flow, link.rate_flow = 0.0, 0.0
        if is_peer(settings, node, link, now):
            inflow = link.inflow + link.rate_inflow * (now - link.anchor)
            link.flow = damping * lead(node, link, now) - (1 - damping) * inflow
            rate_lead = link.rate - node.rate
            link.rate_flow = rate_damping * rate_lead - (1 - rate_damping) * link.rate_inflow
            excess += link.flow
            rate_excess += link.rate_flow
    mass = max(1, peers) * (1 + inertia)
    excess, rate_excess = excess / mass, rate_excess / mass
    for link in links:
        if is_peer(settings, node, link, now):
            link.flow = 0.0 if afresh else link.flow - excess
            link.rate_flow = 0.0 if afresh else link.rate_flow - rate_excess
    adjust(node, now, excess / damping, rate_excess / rate_damping)
    return peers
