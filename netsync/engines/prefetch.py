"""Loading the records of coming events ahead of time: a large network mostly waits for memory.

These are hints to the processor, and a wrong one changes no result. Each step works a few days of
the calendar nearer than the one before it, on the records which that one has loaded.
"""

from typing import Any

from netsync.engines.numba_internals import prefetch
from netsync.engines.rules.mac import FRAME_END, FRAME_START
from netsync.engines.rules.node import TIMER
from netsync.world.radio.ieee802154 import LOCK_SINR

# In days, which are about as many as the links. Below these sizes the hints only cost time.
_LARGE = 1 << 14
_LARGE_MEDIUM = 1 << 17

_SIGNALS_PER_CACHE_LINE = 4


def look_ahead(sim: Any, day: int) -> None:
    if len(sim.days) <= _LARGE:
        return
    for place in range(4):  # a day's events are a linked list, and few days have more
        entry = _first_of(sim, day + 28 - 4 * place)
        for _ in range(place):
            entry = sim.events[entry].next
        prefetch(sim.events[entry])
    entry = _first_of(sim, day + 12)
    while entry:
        event = sim.events[entry]
        prefetch(sim.devices[event.node])
        prefetch(sim.nodes[event.node])
        prefetch(sim.links[event.slot])
        entry = event.next
    entry = _first_of(sim, day + 6)
    while entry:
        event = sim.events[entry]
        if event.kind == TIMER:
            _load_links(sim, event.node)
        entry = event.next


def look_ahead_on_medium(sim: Any, day: int) -> None:
    """A frame also touches its sender's list of signals, and the radio at the end of each."""
    look_ahead(sim, day)
    if len(sim.days) <= _LARGE_MEDIUM:
        return
    entry = _first_of(sim, day + 12)
    while entry:
        event = sim.events[entry]
        prefetch(sim.macs[event.node])
        prefetch(sim.antennas[event.node])
        prefetch(sim.receivers[event.node])
        prefetch(sim.requests[event.node * sim.radio_model.queue_size])
        entry = event.next
    entry = _first_of(sim, day + 6)
    while entry:
        event = sim.events[entry]
        if event.kind in (FRAME_START, FRAME_END):
            mac = sim.macs[event.node]
            for index in range(mac.first_signal, mac.last_signal, _SIGNALS_PER_CACHE_LINE):
                prefetch(sim.signals[index])
        if event.kind == FRAME_START:
            _load_links(sim, event.node)
        entry = event.next
    entry = _first_of(sim, day + 2)
    while entry:
        event = sim.events[entry]
        if event.kind in (FRAME_START, FRAME_END):
            _load_radios_in_reach(sim, sim.macs[event.node])
        entry = event.next


def _first_of(sim: Any, day: int) -> Any:
    return sim.days[day & (len(sim.days) - 1)]


def _load_links(sim: Any, node: int) -> None:
    device = sim.devices[node]
    for slot in range(device.first_slot, device.last_slot):
        prefetch(sim.links[slot])
    for index in range(device.first_link, device.last_link):
        prefetch(sim.directed_links[index])


def _load_radios_in_reach(sim: Any, mac: Any) -> None:
    for index in range(mac.first_signal, mac.last_signal):
        signal = sim.signals[index]
        prefetch(sim.antennas[signal.receiver])
        if signal.power > LOCK_SINR:
            prefetch(sim.receivers[signal.receiver])
            prefetch(sim.devices[signal.receiver])
