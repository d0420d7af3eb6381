"""How a node chooses its damping, moves through the stages, and backs off."""

import math
from collections.abc import Sequence

from netsync.protocols.phases.gpm.flows import typical_misfit
from netsync.protocols.phases.gpm.records import STAGES, Link, Node, Settings
from netsync.protocols.phases.gpm.robust import least_smoothing, stage_smoothing

# The damping is 12/(12 + age). It passes through the best value for each mode in turn, slowest
# last, so no node needs to know the network's size or spectrum.
_DAMPING_SCALE = 12.0
_FLAT_AGEING = 0.25  # the lifted stage has found the time scale, so the flat ones stay near it
_LONELY_AGEING = 0.1  # slow, since a first answer may be many intervals away
_LIFTED_TOLERANCE = 1e-3  # radians
_SHAKING = 30.0  # radians
_PAST_THE_START = 48.0  # an age
_ROBUST_TOLERANCE = 0.03  # of a stage's smoothing

_LONGEST_GAP = 16.0  # intervals
_GAP_GROWTH = 1.25


def damping(node: Node) -> float:
    return _DAMPING_SCALE / (_DAMPING_SCALE + node.age)


def inertia(node: Node, links: Sequence[Link]) -> float:
    """As a multiple of the node's degree.

    A long delay, which shows as many rounds to a hop, keeps several unrelated rounds in flight on
    each link. Only inertia ties them together. When lifted they also pull apart, at a rate that
    grows with the links' misfit.
    """
    rounds_per_hop = node.rounds / (1 + node.age)
    needed = 0.5 * damping(node) * rounds_per_hop
    if node.epoch % STAGES == 0 and rounds_per_hop > 1:
        needed = max(needed, min(2.0, rounds_per_hop - 1) * typical_misfit(node, links))
    return min(1.0, needed)


def grow_older(node: Node, links: Sequence[Link]) -> None:
    """Count hops, not time, so that loss and delay slow the schedule as they slow the news."""
    lifted = node.epoch % STAGES == 0
    step = 1.0 if lifted else _FLAT_AGEING
    ages, count = 0.0, 0
    for link in links:
        if link.used:
            ages += link.age + step if link.epoch == node.epoch else node.age
            count += 1
    age = ages / count if count else node.age + _LONELY_AGEING
    # A node that hears nothing is still but not settled, and must not end the lifted stage.
    news = min(1.0, max(0.0, age - node.age)) if lifted else 1.0
    node.activity *= 1 - damping(node) * news
    node.age = min(age, node.ceiling) if lifted else age
    node.rounds += 1


def is_shaking(node: Node) -> bool:
    """Whether lifted nodes move more than any settling could explain.

    Loss and large misfits together make low damping unstable, at a level that no node can foresee.
    """
    old = node.age >= min(_PAST_THE_START, node.ceiling)
    return node.epoch % STAGES == 0 and old and node.activity > _SHAKING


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
    return node.activity < node.tolerance and node.epoch == node.newest_epoch and node.joined


def next_gap(gap: float) -> float:
    return min(_LONGEST_GAP, gap * _GAP_GROWTH)


def broadcasts_missed(link: Link, silent_intervals: float) -> float:
    """How many broadcasts a living neighbour has made since, even if it began to back off."""
    missed, gap = 0, link.gap
    while gap < min(_LONGEST_GAP, silent_intervals):
        missed, silent_intervals, gap = missed + 1, silent_intervals - gap, next_gap(gap)
    return missed + silent_intervals / gap
