"""Loading the records of coming events ahead of time: a large network mostly waits for memory.

These are hints to the processor, and a wrong one changes no result.
"""

from typing import Any

from netsync.engines.numba_internals import prefetch
from netsync.engines.rules.node import TIMER


def look_ahead(sim: Any, day: int) -> None:
    """Each step works a few days nearer, on records that the one before it has loaded."""
    events, days, last = sim.events, sim.days, len(sim.days) - 1
    prefetch(events[days[(day + 24) & last]])
    prefetch(events[events[days[(day + 18) & last]].next])
    entry = days[(day + 12) & last]
    while entry:
        event = events[entry]
        prefetch(sim.devices[event.node])
        prefetch(sim.nodes[event.node])
        prefetch(sim.links[event.slot])
        entry = event.next
    entry = days[(day + 6) & last]
    while entry:
        event = events[entry]
        if event.kind == TIMER:
            device = sim.devices[event.node]
            for slot in range(device.first_slot, device.last_slot):
                prefetch(sim.links[slot])
            for index in range(device.first_link, device.last_link):
                prefetch(sim.directed_links[index])
        entry = event.next
