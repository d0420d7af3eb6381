"""The physical layer of a shared medium: a frame on the air, and who receives its message."""

import math

from netsync.core.draws import subkey, uniform
from netsync.engines.rules.bindings import (
    LEARNS_NEIGHBORS,
    MOVING,
    event_kind,
    reschedule,
    schedule,
)
from netsync.engines.rules.interference import signal_ends, signal_starts
from netsync.engines.rules.losses import (
    COLLISION,
    HALF_DUPLEX,
    MISSING_FRAGMENT,
    NOT_LOST,
    RECEIVER_DOWN,
    WEAK_SIGNAL,
    lose,
)
from netsync.engines.rules.messages import (
    arrival_kind,
    cause_on,
    latency_to_timestamp,
    write_message,
)
from netsync.engines.rules.state import Device, Event, Mac, Simulation
from netsync.world.links import frame_count, frame_payload, transit
from netsync.world.radio.ieee802154 import LOCK_SINR, log_byte_survival


def frame_key(message_key: int, frame: int) -> int:
    # Far from the indices under which links draw from the same key.
    return subkey(message_key, (1 << 40) + frame)


def bytes_on_air(sim: Simulation, size: int, frame: int) -> int:
    """Of one frame of a message, with its preamble, header and checksum."""
    return frame_payload(sim.link_model, size, frame) + sim.radio_model.frame_overhead


def start_signals(sim: Simulation, mac: Mac, air_time: float) -> None:
    frame = frame_key(mac.sending, mac.frame)
    for index in range(mac.first_signal, mac.last_signal):
        signal = sim.signals[index]
        signal_starts(sim, signal, frame)
        if MOVING:  # the list is gone by the frame's end, so each receiver keeps its own note
            end = schedule(sim, air_time, SIGNAL_END, int(signal.receiver))
            end.key, end.power = frame, signal.power


def end_signals(sim: Simulation, mac: Mac) -> None:
    if not MOVING:
        frame = frame_key(mac.sending, mac.frame)
        for index in range(mac.first_signal, mac.last_signal):
            signal = sim.signals[index]
            signal_ends(sim, signal.receiver, signal.power, frame)


def end_one_signal(sim: Simulation, event: Event) -> None:
    signal_ends(sim, event.node, event.power, event.key)


def offer_message(sim: Simulation, sender: Device, now: float, air_time: float) -> None:
    """Write the message whose first frame has just started, for each linked node."""
    mac = sim.macs[sender.address]
    key, frames = mac.sending, frame_count(sim.link_model, mac.size)
    frame, signal = frame_key(key, 0), mac.first_signal
    for index in range(int(sender.first_link), int(sender.last_link)):
        link = sim.directed_links[index]
        if LEARNS_NEIGHBORS and link.loss == 1:  # the dead direction of a one-way link
            continue
        while sim.signals[signal].receiver != link.receiver:  # both lists have the same order
            signal += 1
        delay = transit(sim.link_model, link, key, frames, sim.time)
        cause = cause_on(link)
        if delay >= 0:
            cause = _cause_at_start(sim, link.receiver, frame, sim.signals[signal].power)
        if cause == NOT_LOST:
            event = schedule(sim, air_time, RECEPTION, link.receiver)
            event.key, event.frame, event.started = key, 0, sim.time
            event.propagation = link.propagation
            event.latency = latency_to_timestamp(sim, link, delay)
            event.hold = delay - event.latency
        else:
            event = sim.discarded
            event.node = link.receiver
        event.slot, event.size, event.frames = link.back, mac.size, frames
        write_message(sim, event, sender, index, now)
        if cause != NOT_LOST:
            lose(sim, event, cause)


def receive_frame(sim: Simulation, event: Event) -> None:
    """Judge the frame that has just ended. A message needs all of its frames."""
    mac = sim.macs[event.sender]
    if mac.sending == event.key and mac.frame == event.frame:  # that one is still to come
        reschedule(sim, event, max(0.0, mac.next_step - sim.time), RECEPTION)
        return
    cause = _cause_at_end(sim, event)
    event.frame += 1
    if cause != NOT_LOST:
        lose(sim, event, cause)
    elif event.frame < event.frames:
        reschedule(sim, event, 0.0, RECEPTION)
    else:
        reschedule(sim, event, event.propagation + event.latency, arrival_kind())


def _cause_at_start(sim: Simulation, address: int, frame: int, snr: float) -> int:
    receiver = sim.receivers[address]
    if not sim.devices[address].alive:
        return RECEIVER_DOWN
    if receiver.locked_on == frame:
        return NOT_LOST
    if snr <= LOCK_SINR:
        return WEAK_SIGNAL
    return HALF_DUPLEX if sim.time < receiver.deaf_until else COLLISION


def _cause_at_end(sim: Simulation, event: Event) -> int:
    receiver, frame = sim.receivers[event.node], frame_key(event.key, int(event.frame))
    if receiver.last_frame != frame:
        return MISSING_FRAGMENT
    if receiver.last_log_survival == 0:
        return NOT_LOST
    draw = math.log(uniform(frame, int(event.node)))
    if draw <= receiver.last_log_survival:
        return NOT_LOST
    # Would the same draw have lost it on an idle channel?
    alone = log_byte_survival(sim.survival_table, receiver.last_signal)
    length = bytes_on_air(sim, int(event.size), int(event.frame))
    return WEAK_SIGNAL if draw > alone * length else COLLISION


RECEPTION = event_kind(receive_frame, only_with="SHARED_MEDIUM")
SIGNAL_END = event_kind(end_one_signal, only_with="SHARED_MEDIUM")
