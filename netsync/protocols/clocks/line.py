"""Synchronized time as a straight line over the hardware clock, which is itself never set."""

from dataclasses import dataclass, field
from typing import TypeVar

from netsync.protocols import interface

_Number = TypeVar("_Number", int, float)


def option(default: _Number, least: _Number, most: _Number) -> _Number:
    """A setting that `[protocol.options]` may change within these limits."""
    return field(default=default, metadata={"limits": (least, most)})


@dataclass(slots=True)
class Settings(interface.ClockSettings):
    rate_correction: bool = True


@dataclass(slots=True)
class Node(interface.Node):
    anchor: float = 0.0  # a reading of the hardware clock
    offset: float = 0.0  # synchronized time minus hardware time, at the anchor
    rate: float = 0.0  # of that offset


def correction(node: Node, now: float) -> float:
    """What to add to the reading `now`."""
    return node.offset + node.rate * (now - node.anchor)


def estimate(settings: Settings, node: Node, now: float) -> float:
    return now + correction(node, now)


def adjust(node: Node, now: float, step: float, rate_step: float) -> None:
    node.anchor, node.offset = now, correction(node, now) + step
    node.rate += rate_step


def resolution(settings: Settings) -> float:
    """The tick of the authors' thresholds. Their timestamps were good to about one."""
    return max(settings.tick, settings.timestamp_noise)
