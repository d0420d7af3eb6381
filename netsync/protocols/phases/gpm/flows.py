"""The update rule: each link carries a flow, which its two ends hand back and forth.

With damping γ, a link's flow is `γ·gradient − (1 − γ)·(the neighbour's flow)`, and a node takes
the vector at which its flows sum to zero. At γ = 1 that is a GPM step. At any γ, flows at rest
equal the gradients, so the resting points are the critical points of the cost.
"""

import math
from collections.abc import Sequence

from netsync.protocols.phases.gpm.records import Link, Node
from netsync.protocols.phases.phasors import squared_size

_WIDEST_TURN = 0.5  # the sine of the angle by which flows may turn a node


def balance(node: Node, links: Sequence[Link], damping: float, inertia: float) -> bool:
    """Move the node and renew its flows. False if the flows were too strong, and were cut."""
    u, v, flow, cross_flow, degree = 0j, 0j, 0.0, 0j, 0.0
    for link in links:
        if link.used:
            own = damping if link.has_flow else 1.0
            u += own * link.strength * link.u
            v += own * link.strength * link.v
            flow += (1 - own) * link.flow_in
            cross_flow += (1 - own) * link.cross_flow_in
            degree += link.strength
    u += damping * inertia * degree * node.u
    v += damping * inertia * degree * node.v
    length = math.sqrt(squared_size(u) + squared_size(v))
    if length == 0:
        return True

    # Turn away from (u, v) until its pull cancels the incoming flows. Solved exactly, since a
    # linearized step feeds energy into the flows once γ is below the residuals.
    sine = math.sqrt(flow * flow + squared_size(cross_flow)) / length
    kept = 1.0 if sine <= _WIDEST_TURN else _WIDEST_TURN / sine
    cosine, gain = math.sqrt(1 - kept * sine * kept * sine), kept / length
    point_at(node, u, v)
    turn(node, complex(cosine, -gain * flow), -gain * cross_flow)

    for link in links:
        if link.used:
            own = damping if link.has_flow else 1.0
            gradient = (node.u.conjugate() * link.u + node.v.conjugate() * link.v).imag
            cross_gradient = node.u * link.v - node.v * link.u
            echo = kept * (1 - own)
            link.flow = own * link.strength * gradient - echo * link.flow_in
            link.cross_flow = own * link.strength * cross_gradient - echo * link.cross_flow_in
            if not link.has_flow:  # keep one ready, for when a weak link recovers
                link.flow_in, link.cross_flow_in = -link.flow, -link.cross_flow
    return kept == 1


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
