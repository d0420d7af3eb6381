"""A `gpm` node's life: join the best frame, settle lifted, flatten, rest, and wake on change."""

import math
from collections.abc import Sequence

from netsync.core.draws import uniform
from netsync.protocols.interface import NOTHING, Action, broadcast_and_wait, wait
from netsync.protocols.neighbors import HEADER_BYTES, accept, first_wait, is_gone, stamp
from netsync.protocols.phases.gpm.flows import balance, point_at, squared_distance, turn
from netsync.protocols.phases.gpm.pacing import (
    broadcasts_missed,
    damping,
    grow_older,
    inertia,
    is_resting,
    is_shaking,
    next_gap,
    resting_tolerance,
    stage_tolerance,
)
from netsync.protocols.phases.gpm.records import STAGES, Link, Message, Node, Settings
from netsync.protocols.phases.gpm.robust import reweighted, stage_smoothing
from netsync.protocols.phases.phasors import normalized, phase, phasor

_NUDGE = 0.1  # radians out of the complex line: a twisted state is a saddle, and needs a push
_NUDGE_AGE = 4.0  # later than the flood, along which nudges would add up
_AGE_AFTER_SHAKING = 0.25  # of the age that shook: the next era's ceiling
_AGE_KEPT = 0.4  # on entering a flat stage


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.u, node.frame = phasor(node.start), node.id
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.countdown -= 1
    if node.countdown > 0 and is_resting(node):
        return wait(settings.interval)

    if not node.joined:
        _join_frame(node, links)
    if _links_changed(settings, node, links, now) and node.nudged:
        _open_era(node, math.inf)
    elif is_shaking(node) and node.epoch == node.newest_epoch:
        _open_era(node, _AGE_AFTER_SHAKING * node.age)
    if node.epoch != node.newest_epoch:
        _enter_epoch(settings, node, links)
    if not is_resting(node):
        grow_older(node, links)
    _update(settings, node, links)

    if node.activity < stage_tolerance(settings, node, links):
        node.newest_epoch += 1
    node.gap = next_gap(node.gap) if is_resting(node) else 1.0
    node.countdown = int(node.gap)
    node.count += 1
    return broadcast_and_wait(settings.interval)


def _join_frame(node: Node, links: Sequence[Link]) -> None:
    """Start afresh from the neighbours that are in the better frame already."""
    u, v = 0j, 0j
    for link in links:
        link.along_in, link.across_in, link.age = 0.0, 0j, 0.0
        if link.frame == node.frame:
            u += link.weight * link.u
            v += link.weight * link.v
    point_at(node, u, v)
    node.joined, node.epoch, node.nudged = True, -1, False
    if node.newest_epoch % STAGES:
        _open_era(node, math.inf)


def _open_era(node: Node, ceiling: float) -> None:
    node.ceiling = ceiling
    node.newest_epoch += STAGES - node.newest_epoch % STAGES


def _links_changed(settings: Settings, node: Node, links: Sequence[Link], now: float) -> bool:
    """Use the links that work both ways: one that pulled on one end alone would never rest."""
    changed = False
    for link in links:
        missed = broadcasts_missed(link, (now - link.heard_at) / settings.interval)
        link.heard = not is_gone(link, missed)
        usable = link.heard and link.hears_us and link.frame == node.frame and link.weight > 0
        if usable != link.used:
            changed, link.used, link.along, link.across = True, usable, 0.0, 0j
    return changed


def _enter_epoch(settings: Settings, node: Node, links: Sequence[Link]) -> None:
    node.epoch = node.newest_epoch
    to_advance = stage_tolerance(settings, node, links)
    node.tolerance = 0.0 if to_advance else resting_tolerance(links)
    if node.epoch % STAGES == 0:
        node.age, node.rounds, node.nudged = 0.0, 0, False
    else:
        node.u, node.v, node.nudged = normalized(node.u, 1 + 0j), 0j, True
        node.age *= _AGE_KEPT
        node.activity = max(node.activity, 10 * to_advance)  # the stage's motion has yet to show


def _update(settings: Settings, node: Node, links: Sequence[Link]) -> None:
    stage = node.epoch % STAGES
    for link in links:
        if stage > 0 and link.epoch % STAGES == 0:  # this neighbour has yet to flatten
            link.u, link.v, link.across_in = normalized(link.u, 0j), 0j, 0j
        link.strength = link.weight
        if settings.robust and link.used:
            misfit = squared_distance(node, link.u, link.v)
            link.strength = reweighted(link.weight, misfit, stage_smoothing(stage))

    u, v = node.u, node.v
    if not balance(node, links, damping(node), inertia(node, links)):
        node.age /= 2
    reach = node.rounds * math.sqrt(squared_distance(node, u, v))  # in as many rounds again
    node.activity = max(node.activity, reach)

    if not node.nudged:
        node.activity = 1.0
        if node.age >= _NUDGE_AGE:
            turn(node, 1 + 0j, _NUDGE * phasor(2 * math.pi * uniform(node.key, node.count + 1)))
            node.nudged = True


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not accept(link, message, now):
        return NOTHING
    rotation = link.rotation
    link.u, link.v = rotation * message.u, rotation * message.v
    link.along_in, link.across_in = message.along, rotation * rotation * message.across
    link.frame, link.epoch, link.age = message.frame, message.epoch, message.age
    link.gap, link.hears_us = message.gap, message.hears_you

    if message.frame < node.frame:
        node.frame, node.newest_epoch, node.joined = message.frame, -1, False
    if message.frame == node.frame:
        if message.epoch > node.newest_epoch:
            node.newest_epoch, node.ceiling = message.epoch, message.ceiling
        elif message.epoch == node.newest_epoch:
            node.ceiling = min(node.ceiling, message.ceiling)
        node.activity = max(node.activity, message.activity)
    if link.weight > 0 and not (link.used and link.hears_us):
        node.countdown = 0  # answer a newcomer, even at rest
    return NOTHING


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    stamp(node, message, now)
    message.u, message.v, message.frame, message.epoch = node.u, node.v, node.frame, node.epoch
    message.age, message.ceiling, message.gap = node.age, node.ceiling, node.gap
    message.activity = node.activity * (1 - damping(node))  # it fades with each hop
    message.hears_you, message.along, message.across = link.heard, link.along, link.across


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    """Six control fields, the vector, and an address and a flow for each neighbour heard."""
    vector, flow = (32, 24) if node.epoch % STAGES == 0 else (8, 8)
    total = HEADER_BYTES + 6 * 4 + vector
    for link in links:
        if link.heard:
            total += 2 + flow
    return total


def estimate(settings: Settings, node: Node, now: float) -> float:
    return phase(node.u)
