"""Neighbour tables that nodes fill by hearing, where links move or work one way."""

from netsync.engines.rules.bindings import fresh
from netsync.engines.rules.state import NOBODY, Device, Simulation


def find_slot(sim: Simulation, device: Device, address: int) -> int:
    for slot in _slots(device):
        if sim.neighbors[slot].address == address:
            return slot
    return NOBODY


def slot_for_composing(sim: Simulation, sender: Device, receiver: int) -> int:
    """A receiver that the sender has not heard is composed for with a blank link."""
    slot = find_slot(sim, sender, receiver)
    return _spare_slot(sim, NOBODY) if slot == NOBODY else slot


def hear(sim: Simulation, receiver: Device, sender: int) -> int:
    """The sender's slot in the receiver's table, or `NOBODY` if there is no room."""
    slot = find_slot(sim, receiver, sender)
    if slot == NOBODY:
        slot = _free_slot(sim, receiver)
        if slot == NOBODY:
            return NOBODY if sim.keeps_link_state else _spare_slot(sim, sender)
        _assign(sim, slot, sender)
    sim.neighbors[slot].heard_at = sim.time
    return slot


def _free_slot(sim: Simulation, device: Device) -> int:
    if device.last_slot < sim.table_ends[device.address]:
        device.last_slot += 1
        return int(device.last_slot) - 1
    # Evicting a neighbour that is still heard would leave a crowded node with no lasting one.
    oldest, heard_at = NOBODY, sim.time - sim.forget_after
    for slot in _slots(device):
        if sim.neighbors[slot].heard_at < heard_at:
            oldest, heard_at = slot, sim.neighbors[slot].heard_at
    return oldest


def _spare_slot(sim: Simulation, address: int) -> int:
    """The last slot belongs to no node, and is blank at each use."""
    _assign(sim, len(sim.links) - 1, address)
    return len(sim.links) - 1


def _assign(sim: Simulation, slot: int, address: int) -> None:
    sim.neighbors[slot].address = address
    sim.links[slot] = fresh(sim.blank_link)
    sim.links[slot].neighbor = address


def _slots(device: Device) -> range:
    """Signed, or Numba would make a float of a result that is a slot or `NOBODY`."""
    return range(device.first_slot + 0, device.last_slot + 0)
