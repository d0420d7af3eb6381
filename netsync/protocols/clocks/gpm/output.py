"""The time that a node shows: its line, refined between steps, and slewed so that it never jumps.

A link's filter sees this node's wander once an interval, but all beacons together see it many
times. So one more Kalman filter follows the neighbours' time in every beacon. Its estimate is only
shown and never sent, so its noise does not spread.
"""

import math

from netsync.protocols.clocks.gpm.filtering import GATE
from netsync.protocols.clocks.gpm.records import Link, Node, Settings
from netsync.protocols.clocks.gpm.tracking import innovation_deviation, observe, offset_at
from netsync.protocols.clocks.line import correction

_SHORTEST_SLEW = 0.01  # intervals
_NOTABLE_DRIFT = 0.03  # in an interval, as a share of the timestamp noise
_LINE_WEIGHT = 3  # the peers whose beacons count as much as the node's line


def estimate(settings: Settings, node: Node, now: float) -> float:
    return now + shown_correction(node, now)


def shown_correction(node: Node, now: float) -> float:
    return _best_correction(node, now) + node.lag * max(0.0, 1 - (now - node.lag_at) / node.slew)


def _best_correction(node: Node, now: float) -> float:
    own = correction(node, now)
    return own + node.local_weight * (offset_at(node.local, now) - own)


def slew_from(settings: Settings, node: Node, shown: float, now: float) -> None:
    """Once synchronized, go on from `shown`, at between half and one and a half times the speed."""
    if node.synchronized:
        node.lag, node.lag_at = shown - _best_correction(node, now), now
        node.slew = max(_SHORTEST_SLEW * settings.interval, 2 * abs(node.lag))


def refine(node: Node, link: Link, at: float, offset: float, deviation: float) -> None:
    """Take in a peer's time minus our hardware time, as one beacon gave it."""
    noise = node.local_noise
    noise.timestamp, noise.skew = deviation, node.noise.skew
    noise.white, noise.wander = node.noise.white, node.noise.wander
    node.local.process_noise_scale = link.monitor.process_noise_scale
    observe(noise, node.local, at, offset - link.flow)  # less the link's lasting residual


def reweigh(settings: Settings, node: Node, peers: int, now: float) -> None:
    """After a step. The line has both directions of each link, so it counts more with few peers."""
    local = node.local
    gap = abs(offset_at(local, now) - node.offset)
    if gap > GATE * innovation_deviation(node.noise, local, now) or node.rounds == 0:
        local.at, local.offset, local.rate = now, node.offset, node.rate  # the network has moved
    # Where clocks barely wander in an interval, the filter would gain nothing, and its long memory
    # would trail the network's own corrections.
    drift = (node.noise.wander * settings.interval + node.noise.white) * math.sqrt(
        settings.interval
    )
    need = min(1.0, math.sqrt(peers) * drift / (_NOTABLE_DRIFT * node.noise.timestamp))
    is_used = node.synchronized and local.samples > 1
    node.local_weight = need * peers / (peers + _LINE_WEIGHT) if is_used else 0.0
