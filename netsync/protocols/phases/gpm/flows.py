"""The update rule: each link carries a flow, which its two ends hand back and forth.

With damping γ, a link's flow is `γ·pull − (1 − γ)·(the neighbour's flow)`, and a node takes the
vector at which its flows sum to zero. At γ = 1 that is a GPM step. At any γ, flows at rest equal
the pulls, so the resting points are the critical points of the cost.
"""

import math
from collections.abc import Sequence

from netsync.protocols.phases.gpm.records import Link, Node
from netsync.protocols.phases.phasors import squared_size

_MOST_LOAD = 0.5  # the sine of the widest turn that flows may force on a node


def balance(node: Node, links: Sequence[Link], damping: float, inertia: float) -> bool:
    """Move the node and renew its flows. False if the flows were too strong, and were cut."""
    u, v, along, across, degree = 0j, 0j, 0.0, 0j, 0.0
    for link in links:
        if link.used:
            u += link.strength * link.u
            v += link.strength * link.v
            along += link.along_in
            across += link.across_in
            degree += link.strength
    u += inertia * degree * node.u
    v += inertia * degree * node.v
    length = math.sqrt(squared_size(u) + squared_size(v))
    if length == 0:
        return True

    # The pull of (u, v) must equal the incoming flows times (1 − γ)/γ. Solved exactly, since a
    # linearized step feeds energy into the flows once γ is below the residuals.
    kept = 1 - damping
    load = kept * math.sqrt(along * along + squared_size(across)) / (damping * length)
    bearable = load <= _MOST_LOAD
    if not bearable:
        kept, load = kept * _MOST_LOAD / load, _MOST_LOAD
    gain = kept / (damping * length)
    point_at(node, u, v)
    turn(node, complex(math.sqrt(1 - load * load), -gain * along), -gain * across)

    for link in links:
        if link.used:
            pull_along = (node.u.conjugate() * link.u + node.v.conjugate() * link.v).imag
            pull_across = node.u * link.v - node.v * link.u
            link.along = damping * link.strength * pull_along - kept * link.along_in
            link.across = damping * link.strength * pull_across - kept * link.across_in
    return bearable


def point_at(node: Node, u: complex, v: complex) -> None:
    """Take the direction of (u, v), unless it is zero."""
    length = math.sqrt(squared_size(u) + squared_size(v))
    if length > 0:
        node.u, node.v = u * (1 / length), v * (1 / length)


def turn(node: Node, within: complex, across: complex) -> None:
    """Move to `within·x + across·x⊥`, where x⊥ = (−v̄, ū) is orthogonal to the node's vector x."""
    u, v = node.u, node.v
    point_at(node, within * u - across * v.conjugate(), within * v + across * u.conjugate())


def squared_distance(node: Node, u: complex, v: complex) -> float:
    return squared_size(node.u - u) + squared_size(node.v - v)


def typical_misfit(node: Node, links: Sequence[Link]) -> float:
    """The weighted RMS distance to the neighbours' vectors."""
    total, degree = 0.0, 0.0
    for link in links:
        if link.used:
            total += link.strength * squared_distance(node, link.u, link.v)
            degree += link.strength
    return math.sqrt(total / degree) if degree else 0.0
