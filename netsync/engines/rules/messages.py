"""Making a message and sending it over one link, on either medium."""

from netsync.engines.rules.bindings import (
    ENCODED,
    HAS_PARTS,
    LEARNS_NEIGHBORS,
    LOGS_EVENTS,
    RUNNING_CLOCKS,
    compose,
    copy_header,
    encode_header,
    encode_part,
    fresh,
    has_part,
    size,
)
from netsync.engines.rules.losses import BURST, CUT, LINK_LOSS, NOT_LOST, SEND, log_event
from netsync.engines.rules.neighbors import slot_for_composing
from netsync.engines.rules.node import ARRIVAL, DELIVERY
from netsync.engines.rules.state import COMPOSE, NOBODY, SIZE, Device, Event, Simulation
from netsync.protocols.interface import Link, Node, StampedMessage
from netsync.world.links import DirectedLink


def open_message(sim: Simulation, sender: Device) -> int:
    """Ask for the size of the broadcast that is about to leave."""
    sim.handler, sim.handler_node = SIZE, sender.address
    links = sim.links[sender.first_slot : sender.last_slot]
    length = size(sim.settings, sim.nodes[sender.address], links)
    sim.handler, sim.has_header = COMPOSE, False
    if LOGS_EVENTS:
        log_event(sim, SEND, sender.address, NOBODY, length, NOT_LOST)
    return length


def write_message(sim: Simulation, event: Event, sender: Device, slot: int, now: float) -> None:
    """Have the protocol fill in what the node at `event.node` reads.

    Lost messages are written too, or a handler could learn their fate.
    """
    if LEARNS_NEIGHBORS:
        slot = slot_for_composing(sim, sender, int(event.node))
    node, link = sim.nodes[sender.address], sim.links[slot]
    event.sender = sender.address
    event.message = fresh(sim.blank_message)
    if RUNNING_CLOCKS:
        event.sent_at = now
    if not ENCODED:
        _compose(sim, node, link, event.message, now)
        return
    # With a wire format, all read the same header, and only some have a part of their own.
    is_chosen = HAS_PARTS and has_part(sim.settings, node, link)
    if is_chosen or not sim.has_header:
        _compose(sim, node, link, event.message, now)
        encode_part(sim.settings, node, link, event.message, is_chosen)
    if not sim.has_header:
        copy_header(event.message, sim.header)
        encode_header(sim.settings, node, sim.header)
        sim.has_header = True
    copy_header(sim.header, event.message)


def _compose(sim: Simulation, node: Node, link: Link, message: StampedMessage, now: float) -> None:
    compose(sim.settings, node, link, message, now)
    if RUNNING_CLOCKS:
        message.sent_at = now


def latency_to_timestamp(sim: Simulation, link: DirectedLink, delay: float) -> float:
    """The part of a message's delay that comes before its receive timestamp."""
    if RUNNING_CLOCKS and sim.clock_model.hides_jitter:
        return link.delay
    return delay


def arrival_kind() -> int:
    return ARRIVAL if RUNNING_CLOCKS else DELIVERY


def cause_on(link: DirectedLink) -> int:
    """Why the link has just lost a message."""
    if not link.up:
        return CUT
    return BURST if link.bad else LINK_LOSS
