"""What a protocol is: four records and a few handlers.

A handler sees one node's state, that node's links, its own clock and the message. It cannot
reach true time, true phases, the graph or another node, and it acts only by what it returns.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Generic, TypeAlias

from typing_extensions import TypeVar  # with defaults, which `typing` has from Python 3.13


@dataclass(slots=True)
class Settings:
    """What every node is configured with. Fields are filled from the scenario, by name."""

    interval: float = 1.0  # seconds between a node's broadcasts

    _: KW_ONLY
    shared_medium: bool = False  # frames take time on the air, and can collide
    wire_address_bits: int = 16
    wire_phasor_bits: int = 32
    wire_phasor_step: float = 2.0**-31


@dataclass(slots=True)
class ClockSettings(Settings):
    """With running clocks, also what the data sheets say. Noise levels are standard deviations."""

    delay: float = 0.0  # the nominal seconds from a send timestamp to its receive timestamp
    timestamp_noise: float = 1e-6  # of one comparison, with ticks and any jitter that it sees
    tick: float = 0.0  # of the hardware clock, in seconds
    skew: float = 20e-6  # of one clock's rate
    white: float = 0.0  # white frequency noise: the Allan deviation at 1 s
    wander: float = 1e-9  # random walk of the rate, per √s

    _: KW_ONLY

    # The wire format's standard encodings, fitted to the above.
    wire_time_bits: int = 48
    wire_time_step: float = 2.0**-24
    wire_timestamp_bits: int = 24
    wire_timestamp_step: float = 2.0**-24
    wire_duration_bits: int = 24
    wire_rate_bits: int = 24
    wire_rate_step: float = 2.0**-32


@dataclass(slots=True)
class Node:
    """One node's memory. A restart puts every field back to its default."""

    id: int = 0  # a unique address
    key: int = 0  # for the node's private draws: `uniform(node.key, counter)`
    start: float = 0.0  # the phase to start from


@dataclass(slots=True)
class Link:
    """What a node knows of one of its links."""

    neighbor: int = 0  # the address at the far end
    weight: float = 1.0  # the measurement's: 1/σ²
    rotation: complex = 1 + 0j  # the measurement: own phasor ≈ rotation × the neighbour's

    # Whether a node whose neighbour table is full may still hear a stranger, over a blank link.
    may_be_blank: ClassVar[bool] = False


@dataclass(slots=True)
class Message:
    """What one neighbour reads from a broadcast."""


@dataclass(slots=True)
class StampedMessage(Message):
    """A message between running clocks. The radios fill in these two readings.

    In the wire format, `sent_at` reaches the receiver only if it is declared with an encoding.
    """

    sent_at: float = 0.0  # on the sender's hardware clock
    received_at: float = 0.0  # on the receiver's


# Whether to broadcast now, and the seconds on the node's own clock until its timer next fires.
# A node has one timer, so setting it replaces the pending one. A negative time leaves it alone.
Action: TypeAlias = tuple[bool, float]

NOTHING: Action = (False, -1.0)  # the action that sends nothing and leaves the timer alone


def wait(seconds: float) -> Action:
    """Send nothing, and set the timer to fire after this long on the node's own clock."""
    return False, max(0.0, seconds)


def broadcast() -> Action:
    """Send to all neighbours now, and leave the timer alone."""
    return True, -1.0


def broadcast_and_wait(seconds: float) -> Action:
    """Send to all neighbours now, and set the timer."""
    return True, max(0.0, seconds)


# A type checker holds a protocol's handlers to its own four records.
SettingsT = TypeVar("SettingsT", bound=Settings, default=Any)
NodeT = TypeVar("NodeT", bound=Node, default=Any)
LinkT = TypeVar("LinkT", bound=Link, default=Any)
MessageT = TypeVar("MessageT", bound=Message, default=Any)


@dataclass(frozen=True, kw_only=True)
class Protocol(Generic[SettingsT, NodeT, LinkT, MessageT]):
    """The behaviour of one node. A handler's last argument, `now`, is that node's own clock."""

    name: str  # for results, and for `protocol.name`
    # The dataclass of what all nodes are configured with. By default `Settings`.
    settings: type[SettingsT] = Settings  # type: ignore[assignment]
    node: type[NodeT]  # the dataclass of a node's memory
    link: type[LinkT]  # that of its memory of one link
    message: type[MessageT]  # that of a message; a `StampedMessage` for running clocks

    # Called at power-up and after a restart.
    on_start: Callable[[SettingsT, NodeT, Sequence[LinkT], float], Action]
    # Called when the node's timer fires.
    on_timer: Callable[[SettingsT, NodeT, Sequence[LinkT], float], Action]
    # Called for each message that arrives, with the link that it came over.
    on_message: Callable[[SettingsT, NodeT, LinkT, MessageT, float], Action]
    # Fill in what that link's neighbour reads.
    compose: Callable[[SettingsT, NodeT, LinkT, MessageT, float], None]
    # The bytes of the whole broadcast, all neighbours' parts included.
    # Without it, the message declares its fields' encodings, and the size follows from them.
    size: Callable[[SettingsT, NodeT, Sequence[LinkT]], int] | None = None
    # The node's answer: a phase in radians, or with running clocks its synchronized time in
    # seconds. It must change nothing.
    estimate: Callable[[SettingsT, NodeT, float], float]

    # Whether records hold only numbers and handlers keep to what Numba compiles.
    compilable: bool = False

    @property
    def for_clocks(self) -> bool:
        """Whether it synchronizes running clocks, and not fixed phases."""
        return issubclass(self.message, StampedMessage)
