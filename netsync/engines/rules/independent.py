"""The independent medium: a broadcast leaves at once, and each link settles its own copy's fate."""

from netsync.engines.rules.bindings import LEARNS_NEIGHBORS, MOVING, RUNNING_CLOCKS, schedule
from netsync.engines.rules.losses import lose
from netsync.engines.rules.messages import (
    arrival_kind,
    cause_on,
    latency_to_timestamp,
    open_message,
    write_message,
)
from netsync.engines.rules.motion import find_links
from netsync.engines.rules.state import Device, Simulation
from netsync.world.links import frame_count, transit


def send_at_once(sim: Simulation, sender: Device, key: int, now: float) -> None:
    if MOVING:
        find_links(sim, sender)
    size, kind = open_message(sim, sender), arrival_kind()
    frames = frame_count(sim.link_model, size)
    sender.bytes_sent += size
    sender.frames_sent += frames
    for index in range(int(sender.first_link), int(sender.last_link)):
        link = sim.directed_links[index]
        if LEARNS_NEIGHBORS and link.loss == 1:  # the dead direction of a one-way link
            continue
        delay = transit(sim.link_model, link, key, frames, sim.time)
        if delay < 0:
            event = sim.discarded
            event.node = link.receiver
        elif RUNNING_CLOCKS:
            latency = latency_to_timestamp(sim, link, delay)
            event = schedule(sim, latency, kind, link.receiver)
            event.key, event.hold = key, delay - latency
        else:
            event = schedule(sim, delay, kind, link.receiver)
        event.slot, event.size, event.frames = link.back, size, frames
        write_message(sim, event, sender, index, now)
        if delay < 0:
            lose(sim, event, cause_on(link))
