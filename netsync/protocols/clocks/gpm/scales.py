"""Agreeing on one time scale, which settles the whole periods, and on who is a neighbour."""

from collections.abc import Sequence

from netsync.core.draws import subkey
from netsync.protocols.clocks.gpm.filtering import CONFIRMED_AFTER
from netsync.protocols.clocks.gpm.records import Link, Node, Settings, is_recent

UNKNOWN_SCALE = -1
_DEEPEST = 255
_ECHO_PATIENCE = 8  # beacons; the neighbour may never hear us


def scale_bits(settings: Settings) -> int:
    return settings.wire_address_bits + 8


def new_flag(settings: Settings) -> int:
    """The top bit marks a scale on which no node is synchronized yet, so that it ranks last."""
    return 1 << (scale_bits(settings) - 1)


def name_of(settings: Settings, scale: int) -> int:
    return scale & (new_flag(settings) - 1)


def is_same_scale(settings: Settings, scale: int, ours: int) -> bool:
    return scale != UNKNOWN_SCALE and name_of(settings, scale) == name_of(settings, ours)


def start_scale(settings: Settings, node: Node, now: float) -> None:
    # The clock goes into the name, because an earlier scale of this node's may still be in use.
    node.scale = new_flag(settings) | name_of(settings, subkey(node.key, int(now * 1e3)))


def is_heard(settings: Settings, link: Link, now: float) -> bool:
    return is_recent(settings, link.heard_at, now) and link.track.samples >= CONFIRMED_AFTER


def is_peer(settings: Settings, node: Node, link: Link, now: float) -> bool:
    """Whether the neighbour is heard, and on our scale."""
    return is_heard(settings, link, now) and is_same_scale(settings, link.scale, node.scale)


def join_best_scale(settings: Settings, node: Node, links: Sequence[Link], now: float) -> bool:
    """Whether that is another one than before."""
    before = node.scale
    for link in links:
        # Joining with a wrong delay would leave an error on every hop, and those add up.
        knows_delay = node.echoes > 0 or not settings.two_way or link.beacons >= _ECHO_PATIENCE
        if is_heard(settings, link, now) and knows_delay and link.scale != UNKNOWN_SCALE:
            node.scale = min(node.scale, link.scale)
    joined = not is_same_scale(settings, before, node.scale)
    least, most = _DEEPEST - 1, node.depth
    for link in links:
        if is_peer(settings, node, link, now):
            least, most = min(least, link.depth), max(most, link.depth)
    node.depth = most
    if joined:  # a lone newcomer adds no hop, or every restart would seem to deepen the network
        is_newcomer = node.rounds == 0 and node.scale < new_flag(settings)
        node.depth, node.rounds = least + (0 if is_newcomer else 1), 0
    return joined
