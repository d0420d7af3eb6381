"""Counting what is lost and why, and the rows of the event log."""

from netsync.engines.rules.bindings import LOGS_EVENTS, append
from netsync.engines.rules.state import NOBODY, Event, Simulation

ACTIONS = ("send", "receive", "lost", "unsent")
SEND, RECEIVE, LOSE, GIVE_UP = range(len(ACTIONS))

CAUSES = (
    "link_loss",
    "burst",
    "cut",
    "receiver_down",
    "table_full",
    "collision",
    "weak_signal",
    "half_duplex",
    "missing_fragment",
    "access_failure",  # this and the next are broadcasts that never left whole
    "queue_full",
)
(
    LINK_LOSS,
    BURST,
    CUT,
    RECEIVER_DOWN,
    TABLE_FULL,
    COLLISION,
    WEAK_SIGNAL,
    HALF_DUPLEX,
    MISSING_FRAGMENT,
    ACCESS_FAILURE,
    QUEUE_FULL,
) = range(len(CAUSES))
NOT_LOST = -1

EVENT_COLUMNS = ("time", "action", "node", "peer", "bytes", "cause")


def log_event(sim: Simulation, action: int, node: int, peer: int, size: int, cause: int) -> None:
    row = sim.time, float(action), float(node), float(peer), float(size), float(cause)
    append(sim.event_log, row)


def lose(sim: Simulation, event: Event, cause: int) -> None:
    """One neighbour does not get a message."""
    sim.losses[cause] += 1
    if cause != RECEIVER_DOWN:
        receiver = sim.devices[event.node]
        receiver.bytes_missed += event.size
        receiver.frames_missed += event.frames
    if LOGS_EVENTS:
        log_event(sim, LOSE, event.node, event.sender, event.size, cause)


def drop(sim: Simulation, sender: int, cause: int) -> None:
    """The sender gives a broadcast up."""
    sim.losses[cause] += 1
    if LOGS_EVENTS:
        log_event(sim, GIVE_UP, sender, NOBODY, NOBODY, cause)
