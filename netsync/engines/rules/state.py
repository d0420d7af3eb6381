"""All that the rules read and write. A protocol sees only its own `nodes` and `links`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from netsync.core.types import UInt32
from netsync.protocols.interface import Link, Node, Settings, StampedMessage
from netsync.world.clocks import Clock, ClockModel, ProfilePoint
from netsync.world.links import DirectedLink, LinkModel
from netsync.world.mobility import RangeModel
from netsync.world.radio.medium import RadioModel
from netsync.world.radio.propagation import PathLoss

Log: TypeAlias = list[tuple[float, ...]]

NOBODY = -1

# The values of `Simulation.handler`.
HANDLERS = ("on_start", "on_timer", "on_message", "compose", "size", "estimate")
ON_START, ON_TIMER, ON_MESSAGE, COMPOSE, SIZE, ESTIMATE = range(len(HANDLERS))


@dataclass(slots=True)
class Device:
    """The engine's own record of a node. What a delivery touches comes first."""

    alive: bool = False
    address: int = 0
    clock_offset: float = 0.0  # with fixed phases, its clock minus true time
    deliveries: int = 0
    bytes_received: int = 0
    frames_received: int = 0
    bytes_missed: int = 0  # of the messages that neighbours sent it in vain
    frames_missed: int = 0

    first_slot: UInt32 = 0  # its neighbour table is `links[first_slot:last_slot]`
    last_slot: UInt32 = 0
    first_link: UInt32 = 0  # it sends on `directed_links[first_link:last_link]`
    last_link: UInt32 = 0
    key: int = 0  # addresses the fate of its broadcasts
    timer: int = 0  # counts the timers set; an earlier one that fires was replaced
    boots: int = 0
    broadcasts: int = 0
    bytes_sent: int = 0
    frames_sent: int = 0


@dataclass(slots=True)
class BasicEvent:
    """A timer or a message on its way. A back end adds what its queue needs, and `message`."""

    node: UInt32 = 0  # where it happens
    sender: UInt32 = 0
    slot: UInt32 = 0  # the sender's, in the receiver's neighbour table
    size: UInt32 = 0
    frames: UInt32 = 0
    key: int = 0  # of a message's broadcast; for a timer, its number


@dataclass(slots=True)
class StampedEvent(BasicEvent):
    """With running clocks."""

    sent_at: float = 0.0  # the send timestamp, before the wire format rounds it
    hold: float = 0.0  # from the receive timestamp to the delivery


@dataclass(slots=True)
class RadioEvent(StampedEvent):
    """On a shared medium."""

    frame: UInt32 = 0  # the one that the receiver waits for, counted within the message
    started: float = 0.0  # when the first bit left
    propagation: float = 0.0
    latency: float = 0.0  # what `[links]` adds before the receive timestamp
    power: float = 0.0


class Event(RadioEvent):
    message: StampedMessage


@dataclass(slots=True)
class Neighbor:
    """Who holds a slot of a table that is filled by hearing."""

    address: int = NOBODY
    heard_at: float = 0.0


@dataclass(slots=True)
class Signal:
    """How one node's frames reach another."""

    power: float = 0.0
    receiver: UInt32 = 0
    linked: bool = False


@dataclass(slots=True)
class Antenna:
    """All of a node that a distant signal touches. It is small, since a frame touches hundreds."""

    power: float = 0.0  # of all signals on the air here
    last_busy: float = -math.inf
    signals: UInt32 = 0
    locked: bool = False  # its receiver follows a frame
    decoding: bool = False  # and that is a linked node's, so that bit errors matter


@dataclass(slots=True)
class Receiver:
    """The receiving side of a node's radio. Frames are known by their keys."""

    locked_on: int = NOBODY
    deaf_until: float = -math.inf
    signal: float = 0.0  # the power of the frame that it is locked on
    since: float = 0.0  # when the interference last changed
    log_survival: float = 0.0  # the chance that the frame is whole so far

    # The same, of the last frame that it followed to its end.
    last_frame: int = NOBODY
    last_signal: float = 0.0
    last_log_survival: float = 0.0


@dataclass(slots=True)
class Request:
    """A broadcast that waits for the channel."""

    key: int = 0
    time: float = 0.0
    now: float = 0.0  # on the node's clock
    boots: int = 0


@dataclass(slots=True)
class Mac:
    """The sending side of a node's radio."""

    first_signal: int = 0  # its frames reach `signals[first_signal:last_signal]`
    last_signal: int = 0
    head: int = 0  # its queue is a ring in `requests`
    queued: int = 0
    sending: int = NOBODY  # the key of the message whose frames are going out
    size: int = 0
    frame: int = 0  # how many of them have ended
    backoffs: int = 0  # of this frame
    assessments: int = 0
    next_step: float = 0.0  # when its pending event is due
    free_at: float = 0.0  # when the interframe spacing ends
    accesses: int = 0  # messages that reached the air
    access_time: float = 0.0  # that those waited in all


@dataclass(slots=True)
class Waypoint:
    time: float = 0.0
    x: float = 0.0
    y: float = 0.0


@dataclass(slots=True)
class Mover:
    """A node on one straight leg, and its place in the list of its cell."""

    time: float = 0.0  # at which it was at x, y
    x: float = 0.0
    y: float = 0.0
    x_speed: float = 0.0
    y_speed: float = 0.0
    next_in_cell: int = NOBODY
    previous_in_cell: int = NOBODY
    cell: int = NOBODY
    waypoint: int = 0  # the next; its own end at `last_waypoint`
    last_waypoint: int = 0


@dataclass(slots=True)
class Grid:
    """Square cells over the area, so that a sender need look only at the nine around it."""

    x: float = 0.0
    y: float = 0.0
    side: float = 1.0
    columns: int = 1
    rows: int = 1
    margin: float = 0.0  # how far a node may be from where it was filed


@dataclass(slots=True, init=False)
class Simulation:
    """A run has only the members that its features need. `deployment.py` fills them."""

    time: float  # true time
    handler: int  # the latest that was called, and its node, for error messages
    handler_node: int

    settings: Settings
    nodes: list[Node]
    links: list[Link]
    devices: list[Device]
    link_model: LinkModel
    directed_links: list[DirectedLink]
    losses: list[int]  # by cause
    discarded: Event  # takes the messages that are lost as they leave
    event_log: Log
    blank_message: Callable[[], StampedMessage]
    blank_link: Callable[[], Link]

    # A wire format.
    header: StampedMessage  # of the broadcast that is leaving, once `has_header`
    has_header: bool

    # Running clocks.
    clock_model: ClockModel
    profile: list[ProfilePoint]
    clocks: list[Clock]
    timestamp_log: Log

    # Tables that are filled by hearing.
    neighbors: list[Neighbor]  # by slot
    table_ends: list[int]  # by node
    forget_after: float  # seconds of silence, after which a full table gives a slot away
    keeps_link_state: bool  # a protocol that does not can hear a node for which it has no slot

    # A shared medium.
    radio_model: RadioModel
    survival_table: list[float]
    signals: list[Signal]
    antennas: list[Antenna]
    receivers: list[Receiver]
    macs: list[Mac]
    requests: list[Request]

    # Moving nodes.
    ranges: RangeModel
    path_loss: PathLoss
    shadowing: list[float]
    waypoints: list[Waypoint]
    movers: list[Mover]
    grid: Grid
    cells: list[int]  # the first node in each
