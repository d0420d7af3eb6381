"""A `gpm` node's life: follow the lowest root, settle lifted, flatten, rest, and wake on change."""

import math
from collections.abc import Sequence

from netsync.core.draws import uniform
from netsync.protocols.interface import NOTHING, Action, broadcast_and_wait, wait
from netsync.protocols.neighbors import next_interval, power_up, sequence_number
from netsync.protocols.phases.gpm.flows import balance, point_at, squared_distance, turn
from netsync.protocols.phases.gpm.links import (
    choose_parts,
    has_weak_link,
    hear,
    needs_answer,
    review_links,
)
from netsync.protocols.phases.gpm.records import (
    EPOCH_BITS,
    NO_EPOCH,
    OLDEST,
    REST_PERIOD,
    STAGES,
    Link,
    Message,
    Node,
    Settings,
    is_lifted,
)
from netsync.protocols.phases.gpm.robust import reweighted, stage_smoothing
from netsync.protocols.phases.gpm.schedule import (
    damping,
    grow_older,
    inertia,
    is_resting,
    is_unstable,
    resting_tolerance,
    rounding_noise,
    stage_tolerance,
)
from netsync.protocols.phases.phasors import normalized, phase, phasor
from netsync.protocols.wire import counts_ahead

_PERTURBATION = 0.1  # radians out of the complex line: a twist is a saddle, and needs a push
_PERTURBATION_AGE = 4.0  # later than the root's flood, along which the pushes would add up
_STABLE_SHARE = 0.25  # after an instability, the age is limited to this share of what it was
_AGE_KEPT = 0.4  # on entering a flat stage


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    node.u, node.root, node.lowest_root = phasor(node.start), node.id, node.id
    node.is_leaf = len(links) == 1
    for link in links:  # a flow is a running mean of gradients, and no gradient is larger
        link.largest_flow = math.sqrt(link.weight) if settings.robust else link.weight
    return wait(power_up(settings, node, links, now))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    delay = next_interval(settings, node)
    node.countdown -= 1
    if node.countdown > 0 and is_resting(node):
        return wait(delay)

    if node.root != node.lowest_root:
        _follow_root(node, links)
    past_the_flood = node.perturbed or node.newest_epoch % STAGES > 0
    if review_links(settings, node, links, now) and past_the_flood:
        _lift_again(node, OLDEST)
    elif is_unstable(settings, node) and node.epoch == node.newest_epoch:
        _lift_again(node, _STABLE_SHARE * node.age)
    if node.epoch != node.newest_epoch:
        _enter_epoch(settings, node, links)
    if not is_resting(node):
        grow_older(settings, node, links)
    _update(settings, node, links)

    if node.activity < stage_tolerance(settings, node, links):
        node.newest_epoch += 1
    backs_off = is_resting(node) and not has_weak_link(settings, links, now)
    node.countdown = REST_PERIOD if backs_off else 0
    choose_parts(settings, node, links)
    return broadcast_and_wait(delay)


def _follow_root(node: Node, links: Sequence[Link]) -> None:
    """Start afresh from the neighbours that follow the lower root already."""
    node.root, node.epoch, node.perturbed = node.lowest_root, NO_EPOCH, False
    u, v = 0j, 0j
    for link in links:
        link.flow_in, link.cross_flow_in, link.age = 0.0, 0j, 0.0
        if link.root == node.root:
            u += link.weight * link.u
            v += link.weight * link.v
    point_at(node, u, v)
    if node.newest_epoch % STAGES:
        _lift_again(node, OLDEST)


def _lift_again(node: Node, age_limit: float) -> None:
    """Announce the next epoch that has stage 0."""
    node.age_limit = age_limit
    node.newest_epoch = (node.newest_epoch // STAGES + 1) * STAGES % (1 << EPOCH_BITS)


def _enter_epoch(settings: Settings, node: Node, links: Sequence[Link]) -> None:
    node.epoch = node.newest_epoch
    to_advance = stage_tolerance(settings, node, links)
    node.tolerance = 0.0 if to_advance else resting_tolerance(links)
    if is_lifted(settings, node):
        node.age, node.rounds, node.perturbed = 0.0, 0, False
    else:
        node.u, node.v, node.perturbed = normalized(node.u, 1 + 0j), 0j, True
        node.age *= _AGE_KEPT
        node.activity = max(node.activity, 10 * to_advance)  # the stage's motion has yet to show


def _update(settings: Settings, node: Node, links: Sequence[Link]) -> None:
    stage = node.epoch % STAGES
    for link in links:
        if stage > 0:
            link.cross_flow_in = 0j
            if link.epoch % STAGES == 0:  # this neighbour has yet to flatten
                link.u, link.v = normalized(link.u, 0j), 0j
        link.strength = link.weight
        if settings.robust and link.used:
            residual = squared_distance(node, link.u, link.v)
            link.strength = reweighted(link.weight, residual, stage_smoothing(stage))

    u, v = node.u, node.v
    if not balance(node, links, damping(node), inertia(node)):
        node.age /= 2
    step = math.sqrt(squared_distance(node, u, v)) - rounding_noise(settings, node)
    node.activity = max(node.activity, node.rounds * step)  # the way in as many rounds again

    if not node.perturbed:
        node.activity = 1.0
        if node.age >= _PERTURBATION_AGE:
            direction = phasor(math.tau * uniform(node.key, -node.count))
            turn(node, 1 + 0j, _PERTURBATION * direction)
            node.perturbed = True


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    if not hear(settings, node, link, message, now):
        return NOTHING
    _store(link, message)
    if message.root < node.lowest_root:
        node.lowest_root, node.newest_epoch = message.root, message.epoch
        node.age_limit = message.age_limit
    if message.root == node.lowest_root:
        if message.epoch == node.newest_epoch:
            node.age_limit = min(node.age_limit, message.age_limit)
        elif counts_ahead(message.epoch, node.newest_epoch, EPOCH_BITS) > 0:
            node.newest_epoch, node.age_limit = message.epoch, message.age_limit
        node.activity = max(node.activity, message.activity)
    if node.countdown > 0 and needs_answer(node, link):
        node.countdown = 0
    return NOTHING


def _store(link: Link, message: Message) -> None:
    rotation = link.rotation
    link.u, link.v = rotation * message.u, rotation * message.v
    if message.has_flow or link.root != message.root:
        scale = link.largest_flow
        link.flow_in = scale * (message.flat_flow + message.lifted_flow)  # one is absent, so 0
        link.cross_flow_in = scale * rotation * rotation * message.cross_flow
    # Age travels with the flows, so the damping falls no faster than they are exchanged.
    is_new_epoch = link.root != message.root or link.epoch != message.epoch
    if message.has_flow or is_new_epoch or link.weak_here or link.weak_there or link.leads_us:
        link.root, link.epoch, link.age = message.root, message.epoch, message.age


def compose(settings: Settings, node: Node, link: Link, message: Message, now: float) -> None:
    message.sequence = sequence_number(node)
    message.resting, message.is_leaf, message.hold = node.countdown > 0, node.is_leaf, node.hold
    message.u, message.v, message.root, message.epoch = node.u, node.v, node.root, node.epoch
    message.age, message.age_limit = node.age, node.age_limit
    message.activity = node.activity * (1 - damping(node))  # it fades with each hop
    message.hears_you = link.alive
    if link.used:
        share = 1 / link.largest_flow
        message.flat_flow = message.lifted_flow = share * link.flow
        message.cross_flow = share * link.cross_flow


def estimate(settings: Settings, node: Node, now: float) -> float:
    return phase(node.u)
