"""What a `gpm` node remembers and sends.

A node holds a unit vector (u, v) in C², and its phase is that of u. A flow has a real part
`along`, which turns the phase, and a complex part `across`, which turns the vector out of its
complex line. In a flat stage v and `across` are zero.
"""

import math
from dataclasses import dataclass

from netsync.protocols import interface, neighbors
from netsync.protocols.phases.gpm.robust import reweighted

# An epoch is `STAGES × era + stage`. Each change of links opens an era at stage 0, the lifted one.
STAGES = 32


@dataclass(slots=True)
class Settings(interface.Settings):
    robust: bool = False

    @staticmethod
    def final_weight(weight: float, squared_misfit: float) -> float:
        """A link's weight in the last robust stage, under which the answer is certified."""
        return reweighted(weight, squared_misfit, 0.0)


@dataclass(slots=True)
class Node(neighbors.Node):
    u: complex = 0j
    v: complex = 0j
    frame: int = 0  # the lowest address heard of: whose starting phase this node follows
    joined: bool = True  # false from hearing of a better frame until taking it up
    epoch: int = -1
    newest_epoch: int = 0  # taken up at the next update
    age: float = 0.0  # hops that news has made in this era; it sets the damping
    ceiling: float = math.inf  # of the age while lifted, in the newest era
    rounds: int = 0  # own updates in this era, while awake
    nudged: bool = False
    activity: float = 0.0  # radians still to go, roughly, here or nearby
    tolerance: float = 0.0  # activity below which the node rests
    gap: float = 1.0  # the most intervals until the next broadcast
    countdown: int = 0  # intervals left of that gap


@dataclass(slots=True)
class Link(neighbors.Link):
    # The neighbour's last message, turned by the link's measurement.
    u: complex = 0j
    v: complex = 0j
    along_in: float = 0.0
    across_in: complex = 0j
    frame: int = -1
    epoch: int = -1
    age: float = 0.0
    gap: float = 1.0
    hears_us: bool = False
    # This end.
    heard: bool = False
    used: bool = False
    strength: float = 0.0  # the weight, after any reweighting
    along: float = 0.0
    across: complex = 0j


@dataclass(slots=True)
class Message(neighbors.Message):
    u: complex = 0j
    v: complex = 0j
    frame: int = 0
    epoch: int = 0
    age: float = 0.0
    ceiling: float = 0.0
    activity: float = 0.0
    gap: float = 1.0
    # This neighbour's own part.
    hears_you: bool = False
    along: float = 0.0
    across: complex = 0j
