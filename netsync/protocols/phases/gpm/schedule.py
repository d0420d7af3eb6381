"""How a node chooses its damping and inertia, and when a stage ends."""

import math
from collections.abc import Sequence

from netsync.protocols.phases.gpm.records import (
    LIFTED_STEP,
    OLDEST,
    STAGES,
    Link,
    Node,
    Settings,
    flow_step,
    is_lifted,
)
from netsync.protocols.phases.gpm.robust import least_smoothing, stage_smoothing

# The damping is 12/(12 + age). It passes through the best value for each mode in turn, slowest
# last, so no node needs to know the network's size or spectrum.
_DAMPING_SCALE = 12.0
_FLAT_AGEING = 0.25  # the lifted stage has found the time scale, so the flat ones stay near it
_ISOLATED_AGEING = 0.1  # slow, since a first answer may be many intervals away
_LIFTED_TOLERANCE = 1e-3  # radians
_UNSTABLE_ACTIVITY = 30.0  # radians
_START_UP_AGE = 48.0  # until which so much activity is normal
_ROBUST_TOLERANCE = 0.03  # of a stage's smoothing


def damping(node: Node) -> float:
    return _DAMPING_SCALE / (_DAMPING_SCALE + node.age)


def inertia(node: Node) -> float:
    """As a multiple of the node's degree.

    A long delay, which shows as many rounds to a hop, keeps several unrelated rounds in flight on
    each link. Only inertia ties them together.
    """
    rounds_per_hop = node.rounds / (1 + node.age)
    return min(1.0, 0.5 * damping(node) * rounds_per_hop)


def grow_older(settings: Settings, node: Node, links: Sequence[Link]) -> None:
    """Count hops, not time, so that loss and delay slow the schedule as they slow the news."""
    lifted = is_lifted(settings, node)
    # Coarse lifted messages can hide a slow motion, which then shows in the last stage.
    is_far_off = node.tolerance > 0 and node.activity > _LIFTED_TOLERANCE
    step = 1.0 if lifted or is_far_off else _FLAT_AGEING
    ages, count = 0.0, 0
    for link in links:
        if link.used:
            ages += link.age + step if link.epoch == node.epoch else node.age
            count += 1
    age = ages / count if count else node.age + _ISOLATED_AGEING
    # A node that hears nothing is still but not settled, and must not end the lifted stage.
    hops = max(0.0, age - node.age) if lifted else 1.0
    node.activity *= math.pow(1 - damping(node), hops)
    node.age = min(age, node.age_limit if lifted else OLDEST)
    node.rounds += 1


def rounding_noise(settings: Settings, node: Node) -> float:
    """How far the rounding in messages can move a node in one update. That is no activity."""
    in_vector, in_flow = settings.wire_phasor_step, flow_step(settings)
    if is_lifted(settings, node):
        in_vector, in_flow = LIFTED_STEP, LIFTED_STEP
    # A flow counts 1/γ times, and in a limit cycle the errors of 1/γ updates add up.
    return 2 * (in_vector + in_flow / damping(node)) / damping(node)


def is_unstable(settings: Settings, node: Node) -> bool:
    """Whether lifted nodes move more than any settling could explain.

    Loss and large residuals together make low damping unstable, at a level that nobody can foresee.
    """
    started = node.age >= min(_START_UP_AGE, node.age_limit)
    return is_lifted(settings, node) and started and node.activity > _UNSTABLE_ACTIVITY


def stage_tolerance(settings: Settings, node: Node, links: Sequence[Link]) -> float:
    """The activity below which the next stage begins. It is zero in the last one."""
    stage = node.epoch % STAGES
    if settings.robust:
        smoothing = stage_smoothing(stage)
        for link in links:
            if link.used and least_smoothing(link.weight) < smoothing:
                return _ROBUST_TOLERANCE * smoothing
    return _LIFTED_TOLERANCE if stage == 0 else 0.0


def resting_tolerance(links: Sequence[Link]) -> float:
    """Far below the finest link's noise, and still above rounding."""
    heaviest = 1e4
    for link in links:
        heaviest = max(heaviest, link.weight)
    return max(1e-11, 1e-4 / math.sqrt(heaviest))


def is_resting(node: Node) -> bool:
    up_to_date = node.epoch == node.newest_epoch and node.root == node.lowest_root
    return up_to_date and node.activity < node.tolerance
