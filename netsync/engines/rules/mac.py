"""Medium access on a shared medium: IEEE 802.15.4's unslotted CSMA/CA, for broadcasts.

A node with anything in its queue has one pending event, which goes round: back off, assess the
channel, turn the radio round, send a frame. Each frame of a long message contends anew.
"""

import math

from netsync.core.draws import subkey
from netsync.engines.rules.bindings import (
    MOVING,
    RUNNING_CLOCKS,
    event_kind,
    reschedule,
    schedule,
)
from netsync.engines.rules.interference import is_busy
from netsync.engines.rules.losses import ACCESS_FAILURE, QUEUE_FULL, drop
from netsync.engines.rules.messages import open_message
from netsync.engines.rules.motion import find_links
from netsync.engines.rules.node import read_clock
from netsync.engines.rules.phy import bytes_on_air, end_signals, offer_message, start_signals
from netsync.engines.rules.state import NOBODY, Device, Event, Mac, Request, Simulation
from netsync.world.links import frame_count, frame_payload
from netsync.world.radio.ieee802154 import (
    ASSESSMENT,
    LONG_SPACING,
    LONGEST_SHORT_FRAME,
    MAX_BACKOFF_EXPONENT,
    MAX_BACKOFFS,
    MIN_BACKOFF_EXPONENT,
    PHY_HEADER_BYTES,
    SHORT_SPACING,
    TURNAROUND,
    UNIT_BACKOFF,
)


def enqueue(sim: Simulation, sender: Device, key: int, now: float) -> None:
    """The message itself is written later, when its first frame starts."""
    mac = sim.macs[sender.address]
    if mac.queued == sim.radio_model.queue_size:
        drop(sim, sender.address, QUEUE_FULL)
        return
    request = _request(sim, sender, mac.queued)
    request.key, request.time, request.now, request.boots = key, sim.time, now, sender.boots
    mac.queued += 1
    if mac.queued == 1:
        schedule(sim, _back_off(sim, sender), ASSESSMENT_END, sender.address)


def assess_channel(sim: Simulation, event: Event) -> None:
    """The channel is busy if it was so at any time in the assessment that ends now."""
    sender, mac, antenna = sim.devices[event.node], sim.macs[event.node], sim.antennas[event.node]
    byte_time = sim.radio_model.byte_time
    if _has_crashed(sim, sender):
        _next_message(sim, event, sender)
    elif not (is_busy(sim, antenna) or antenna.last_busy > sim.time - ASSESSMENT * byte_time):
        sim.receivers[event.node].deaf_until = math.inf
        _step(sim, event, mac, TURNAROUND * byte_time, FRAME_START)
    elif mac.backoffs < MAX_BACKOFFS:
        mac.backoffs += 1
        reschedule(sim, event, _back_off(sim, sender), ASSESSMENT_END)
    else:
        drop(sim, sender.address, ACCESS_FAILURE)
        _next_message(sim, event, sender)


def start_frame(sim: Simulation, event: Event) -> None:
    sender, mac = sim.devices[event.node], sim.macs[event.node]
    if _has_crashed(sim, sender):
        sim.receivers[event.node].deaf_until = sim.time
        _next_message(sim, event, sender)
        return
    request = _request(sim, sender, 0)
    if mac.frame == 0:
        mac.sending, mac.size = request.key, open_message(sim, sender)
        mac.accesses += 1
        mac.access_time += sim.time - request.time
    sender.bytes_sent += frame_payload(sim.link_model, mac.size, mac.frame)
    sender.frames_sent += 1
    air_time = max(0, bytes_on_air(sim, mac.size, mac.frame)) * sim.radio_model.byte_time
    _step(sim, event, mac, air_time, FRAME_END)  # ahead of the receptions that end with it
    if MOVING:
        find_links(sim, sender)
    start_signals(sim, mac, air_time)
    if mac.frame == 0:
        now = read_clock(sim, sender, sim.time)
        if RUNNING_CLOCKS and not sim.clock_model.hides_jitter:
            now = request.now  # the application stamped it, and never learns of the back-off
        offer_message(sim, sender, now, air_time)


def end_frame(sim: Simulation, event: Event) -> None:
    sender, mac = sim.devices[event.node], sim.macs[event.node]
    end_signals(sim, mac)
    is_short = bytes_on_air(sim, mac.size, mac.frame) - PHY_HEADER_BYTES <= LONGEST_SHORT_FRAME
    byte_time = sim.radio_model.byte_time
    mac.free_at = sim.time + (SHORT_SPACING if is_short else LONG_SPACING) * byte_time
    sim.receivers[event.node].deaf_until = sim.time + TURNAROUND * byte_time
    mac.frame += 1
    mac.backoffs = 0
    if mac.frame < frame_count(sim.link_model, mac.size):
        reschedule(sim, event, _back_off(sim, sender), ASSESSMENT_END)
    else:
        _next_message(sim, event, sender)


def _back_off(sim: Simulation, sender: Device) -> float:
    """Draw a back-off. Returns the seconds until the end of the assessment that follows it."""
    mac = sim.macs[sender.address]
    exponent = min(MIN_BACKOFF_EXPONENT + mac.backoffs, MAX_BACKOFF_EXPONENT)
    mac.assessments += 1
    periods = subkey(sender.key, -mac.assessments) % (1 << exponent)
    delay = max(0.0, mac.free_at - sim.time)
    delay += (periods * UNIT_BACKOFF + ASSESSMENT) * sim.radio_model.byte_time
    mac.next_step = sim.time + delay
    return delay


def _step(sim: Simulation, event: Event, mac: Mac, delay: float, kind: int) -> None:
    mac.next_step = sim.time + delay
    reschedule(sim, event, delay, kind)


def _next_message(sim: Simulation, event: Event, sender: Device) -> None:
    mac = sim.macs[sender.address]
    mac.sending, mac.frame, mac.backoffs = NOBODY, 0, 0
    mac.head += 1
    mac.queued -= 1
    if mac.queued:
        reschedule(sim, event, _back_off(sim, sender), ASSESSMENT_END)


def _request(sim: Simulation, sender: Device, place: int) -> Request:
    size = sim.radio_model.queue_size
    return sim.requests[sender.address * size + (sim.macs[sender.address].head + place) % size]


def _has_crashed(sim: Simulation, sender: Device) -> bool:
    """Since it asked for the broadcast at the head of its queue."""
    return not sender.alive or _request(sim, sender, 0).boots != sender.boots


ASSESSMENT_END = event_kind(assess_channel, only_with="SHARED_MEDIUM")
FRAME_START = event_kind(start_frame, only_with="SHARED_MEDIUM")
FRAME_END = event_kind(end_frame, only_with="SHARED_MEDIUM")
