"""What a `gpm` node remembers and sends.

A node holds a unit vector (u, v) in C², and its phase is that of u. A link's flow has a real part,
`flow`, which turns the phase, and a complex part, `cross_flow`, which turns the vector out of its
complex line. In a flat stage v and `cross_flow` are zero.
"""

from dataclasses import dataclass
from typing import Annotated

from netsync.core.errors import InputError
from netsync.protocols import interface, neighbors, wire
from netsync.protocols.phases.gpm.robust import reweighted

# An epoch's low five bits are its stage, and stage 0 is the lifted one. The number wraps.
STAGES = 32
EPOCH_BITS = 16
NO_EPOCH = -1

OLDEST = 8191.0  # the largest age that a message can hold
REST_PERIOD = 16  # intervals between the broadcasts of a resting node
OVERDUE = 8 * REST_PERIOD  # intervals of silence, after which a link counts as weak
LONGEST_HOLD = 15  # in units of OVERDUE

LIFTED_STEP = 2.0**-19  # a lifted stage has more numbers to send, and need not be exact


@dataclass(slots=True)
class Settings(interface.Settings):
    robust: bool = False
    max_bytes: int = 116

    def __post_init__(self) -> None:
        lifted, link = Node(epoch=0), Link()
        least = (header_bits(self, lifted) + part_bits(self, lifted, link) + 7) // 8
        if self.max_bytes < least:
            raise InputError(
                f"protocol.max_bytes: gpm needs {least} bytes for its header and one neighbour's "
                f'part, not {self.max_bytes}. Allow that many, or use protocol.name = "gpm-plain".'
            )

    @staticmethod
    def final_weight(weight: float, squared_residual: float) -> float:
        """A link's weight in the last robust stage, under which the answer is certified."""
        return reweighted(weight, squared_residual, 0.0)


@dataclass(slots=True)
class Node(neighbors.Node):
    u: complex = 0j
    v: complex = 0j
    is_leaf: bool = False  # it has one link
    root: int = 0  # the address whose starting phase this node follows
    epoch: int = NO_EPOCH
    # The best that have been heard of. The next update takes them up.
    lowest_root: Annotated[int, wire.ADDRESS] = 0
    newest_epoch: int = 0

    age: float = 0.0  # hops that news has made since the lifted stage began; it sets the damping
    age_limit: float = OLDEST  # while lifted
    rounds: int = 0  # own updates since the lifted stage began, while awake
    perturbed: bool = False  # whether this lifted stage has had its random push
    activity: float = 0.0  # radians still to go, roughly, here or nearby
    tolerance: float = 0.0  # activity below which the node rests
    countdown: int = 0  # intervals until a resting node's next update
    hold: int = 1  # a silent link is kept for at least this many times OVERDUE
    next_part: int = 0  # the link whose turn it is


@dataclass(slots=True)
class Link(neighbors.Link):
    # What the neighbour last said. Vectors and flows are turned by the link's measurement.
    u: complex = 0j
    v: complex = 0j
    flow_in: float = 0.0
    cross_flow_in: complex = 0j
    root: int = -1
    epoch: int = NO_EPOCH
    age: float = 0.0
    resting: bool = False
    follows_us: bool = False  # it is a leaf
    leads_us: bool = False  # this node is a leaf
    hears_us: bool = True
    weak_there: bool = False
    # This end.
    last_silence: float = 0.0  # intervals between the two newest messages
    alive: bool = False
    weak_here: bool = False
    used: bool = False
    has_flow: bool = True
    largest_flow: float = 1.0
    has_part: bool = False  # in the next broadcast
    strength: float = 0.0  # the weight, after any reweighting
    flow: float = 0.0
    cross_flow: complex = 0j


def is_lifted(settings: Settings, node: Node) -> bool:
    return node.epoch % STAGES == 0


def _is_flat(settings: Settings, node: Node) -> bool:
    return not is_lifted(settings, node)


def _has_part(settings: Settings, node: Node, link: Link) -> bool:
    return link.has_part


def _carries_flow(settings: Settings, node: Node, link: Link) -> bool:
    return not link.weak_here


def _reports_silence(settings: Settings, node: Node, link: Link) -> bool:
    return link.weak_here


def flow_step(settings: Settings) -> float:
    """Finer than a phasor's, because low damping amplifies an error in a flow."""
    return settings.wire_phasor_step / 64


def _flow_bits(settings: Settings) -> int:
    return settings.wire_phasor_bits + 6  # with the part's two presence bits, whole bytes


_AGE = wire.FixedPoint(16, 0.25)
_LIFTED, _FLAT = wire.When(is_lifted), wire.When(_is_flat)
_PART = wire.PerNeighbor(_has_part)
_FLOW, _WEAK = wire.When(_carries_flow), wire.When(_reports_silence)


@dataclass(slots=True)
class Message(interface.Message):
    """docs/gpm.md gives it bit by bit."""

    resting: Annotated[bool, wire.FLAG] = False
    is_leaf: Annotated[bool, wire.FLAG] = False
    hold: Annotated[int, wire.Integer(4)] = 0
    sequence: Annotated[int, wire.SEQUENCE] = 0
    root: Annotated[int, wire.ADDRESS] = 0
    epoch: Annotated[int, wire.WrappedInteger(EPOCH_BITS)] = 0
    age: Annotated[float, _AGE] = 0.0
    activity: Annotated[float, wire.Logarithmic(16, 1e-12, 1e4)] = 0.0
    u: Annotated[complex, wire.PHASOR] = 0j
    v: Annotated[complex, wire.FixedPoint(20, LIFTED_STEP), _LIFTED] = 0j
    age_limit: Annotated[float, _AGE, _LIFTED] = OLDEST
    # A neighbour's own part holds flows, as shares of the largest that the link can carry,
    has_flow: Annotated[bool, _PART, _FLOW] = False
    flat_flow: Annotated[float, wire.FixedPoint(_flow_bits, flow_step), _PART, _FLOW, _FLAT] = 0
    lifted_flow: Annotated[float, wire.FixedPoint(22, LIFTED_STEP / 4), _PART, _FLOW, _LIFTED] = 0
    cross_flow: Annotated[complex, wire.FixedPoint(20, LIFTED_STEP), _PART, _FLOW, _LIFTED] = 0j
    # or else says that the link is weak.
    is_weak: Annotated[bool, _PART, _WEAK] = False
    hears_you: Annotated[bool, wire.Integer(6), _PART, _WEAK] = True


header_bits, part_bits = wire.bit_counters(Message)
