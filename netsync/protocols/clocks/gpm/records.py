"""What a node of clock `gpm` is configured with, and what it remembers."""

import math
from dataclasses import dataclass, field

from netsync.protocols import interface
from netsync.protocols.clocks import line
from netsync.protocols.clocks.gpm.tracking import Noise, Track

FORGETS_AFTER = 8.5  # silent intervals


@dataclass(slots=True)
class Settings(line.Settings):
    two_way: bool = True
    max_bytes: int = 116
    # These follow from the others, and would be dear to work out for each message.
    echo_step: float = field(default=0.0, init=False)
    echo_bits: int = field(default=0, init=False)
    short_echo_bits: int = field(default=0, init=False)


@dataclass(slots=True)
class Node(line.Node):
    """Its line is the solver's iterate, which beacons carry. `output` makes the time shown."""

    # The time scale that it follows.
    scale: int = 0  # its name; the lowest wins
    depth: int = 0  # about the most hops that it has spread
    rounds: int = 0  # steps that this node has taken on it
    synchronized: bool = False
    # What it has learned of the hardware, from all its links.
    noise: Noise = field(default_factory=Noise)
    innovations: int = 0
    delay: float = 0.0  # presumed for a link that has not been measured both ways
    echoes: int = 0
    # The time that it shows.
    local: Track = field(default_factory=Track)  # the neighbours' time minus our hardware time
    local_noise: Noise = field(default_factory=Noise)
    local_weight: float = 0.0
    lag: float = 0.0  # the time shown minus the best estimate, at `lag_at`
    lag_at: float = 0.0
    slew: float = 1.0  # the seconds over which that fades
    # Its beacons.
    beacons: int = 0
    long_until: int = 0  # the count of the last one that must be long
    is_long: bool = True
    sent_rate: float = 0.0
    rate_carry: float = 0.0  # what rounding has left out of the rates sent
    next_row: int = 0  # of the neighbour table: whose turn it is for a part


@dataclass(slots=True)
class Link(interface.Link):
    heard_at: float = -math.inf
    beacons: int = 0  # since it was last silent
    # Two filters of the neighbour's hardware clock, from its beacons.
    monitor: Track = field(default_factory=Track)  # tuned to the link: it judges timestamps
    track: Track = field(default_factory=Track)  # tuned to the network: it gives the estimate
    mean_innovation: float = 0.0  # exponentially weighted, in standard deviations
    outliers: int = 0  # in a row
    # The path delay: half the round trip by the two ends' filters, so with their present errors.
    delay: float = 0.0  # at `heard_at`
    delay_rate: float = 0.0
    mean_delay: float = 0.0
    echoes: int = 0
    echoed_at: float = -math.inf
    # The neighbour's line, over our hardware clock.
    anchor: float = 0.0
    offset: float = 0.0
    rate: float = 0.0
    scale: int = 0
    depth: int = 0
    agrees: bool = False  # it is on our scale, and near enough for short beacons
    # The flows: in at `anchor`, and out at our last step.
    inflow: float = 0.0
    rate_inflow: float = 0.0
    flow: float = 0.0
    rate_flow: float = 0.0
    unanswered: int = 0  # its beacons since the last that had a part for us
    turn: int = 0  # its beacons between the last two that had
    served: bool = False  # our next beacon has a part for it


def is_recent(settings: Settings, then: float, now: float) -> bool:
    return now - then < FORGETS_AFTER * settings.interval
