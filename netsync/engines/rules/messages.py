"""Making a message and sending it over one link, on either medium."""

from netsync.engines.rules.bindings import (
    ENCODED,
    HAS_PARTS,
    LEARNS_NEIGHBORS,
    LOGS_EVENTS,
    RUNNING_CLOCKS,
    clear_part,
    compose,
    copy_header,
    copy_of,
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
    settings, node, link = sim.settings, sim.nodes[sender.address], sim.links[slot]
    event.sender = sender.address
    if RUNNING_CLOCKS:
        event.sent_at = now
    # With a wire format, all read the same header, and only some have a part of their own.
    is_chosen = HAS_PARTS and has_part(settings, node, link)
    if ENCODED and sim.has_header and not is_chosen:
        event.message = copy_of(sim.header)
        return
    event.message = fresh(sim.blank_message)
    message = event.message
    compose(settings, node, link, message, now)
    if RUNNING_CLOCKS:
        message.sent_at = now
    if not ENCODED:
        return
    if is_chosen:
        encode_part(settings, node, link, message)
    else:
        clear_part(message)
    if sim.has_header:
        copy_header(sim.header, message)
    else:
        encode_header(settings, node, message)
        sim.header, sim.has_header = copy_of(message), True
        clear_part(sim.header)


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
