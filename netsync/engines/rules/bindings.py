"""The names that stand for something else in each run.

When an engine starts, `linking.py` copies the rules and binds these names anew: to that engine's
queue, to the protocol's handlers, and to the features of the scenario. A feature is then a
constant, so Numba leaves out the code of those that are off.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from netsync.engines.rules.state import Device, Event, Log, Simulation
from netsync.protocols.interface import Action, Link, Node, Settings, StampedMessage

RUNNING_CLOCKS = False
SHARED_MEDIUM = False
MOVING = False
LEARNS_NEIGHBORS = False  # a node's table starts empty
ENCODED = False  # the protocol's messages declare a wire format
HAS_PARTS = False  # and that has a part for single neighbours
LOGS_EVENTS = False

Record = TypeVar("Record")
Rule: TypeAlias = Callable[[Simulation, Event], None]

KINDS: list[tuple[Rule, str | None]] = []


def event_kind(rule: Rule, *, only_with: str | None = None) -> int:
    """Declare a kind of event. `only_with` names the feature without which it never occurs."""
    KINDS.append((rule, only_with))
    return len(KINDS) - 1


# The back end: a queue and storage.


def schedule(sim: Simulation, delay: float, kind: int, node: int) -> Event:
    """A new event, for the caller to fill. Events at one instant come first come, first served."""
    raise NotImplementedError


def reschedule(sim: Simulation, event: Event, delay: float, kind: int) -> None:
    """Put the event that is being handled back in the queue, with all that it carries."""
    raise NotImplementedError


def fresh(blank: Callable[[], Record]) -> Record:
    """A record with its defaults, from `sim.blank_message` or `sim.blank_link`."""
    raise NotImplementedError


def copy_of(message: StampedMessage) -> StampedMessage:
    raise NotImplementedError


def append(log: Log, row: tuple[float, ...]) -> None:
    raise NotImplementedError


# The medium: `independent.py`, or `mac.py`.


def send_broadcast(sim: Simulation, sender: Device, key: int, now: float) -> None:
    """`key` addresses the broadcast's draws, and `now` is the sender's clock."""
    raise NotImplementedError


# The protocol: see `protocols/interface.py` and `protocols/wire`.


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    raise NotImplementedError


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    raise NotImplementedError


def on_message(
    settings: Settings, node: Node, link: Link, message: StampedMessage, now: float
) -> Action:
    raise NotImplementedError


def compose(
    settings: Settings, node: Node, link: Link, message: StampedMessage, now: float
) -> None:
    raise NotImplementedError


def size(settings: Settings, node: Node, links: Sequence[Link]) -> int:
    raise NotImplementedError


def has_part(settings: Settings, node: Node, link: Link) -> bool:
    raise NotImplementedError


def encode_header(settings: Settings, node: Node, message: StampedMessage) -> None:
    raise NotImplementedError


def encode_part(settings: Settings, node: Node, link: Link, message: StampedMessage) -> None:
    raise NotImplementedError


def clear_part(message: StampedMessage) -> None:
    raise NotImplementedError


def copy_header(source: StampedMessage, message: StampedMessage) -> None:
    raise NotImplementedError


def estimate(settings: Settings, node: Node, now: float) -> float:
    raise NotImplementedError
