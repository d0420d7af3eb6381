"""Moving nodes: following their waypoints, and finding who is in range when one sends.

Each node is filed under a cell of a grid, so a frame costs the same in a network of any size.
"""

import math

from netsync.engines.rules.bindings import SHARED_MEDIUM, event_kind, reschedule, schedule
from netsync.engines.rules.state import NOBODY, Device, Event, Grid, Mover, Simulation
from netsync.world.radio.propagation import REFERENCE_DISTANCE, SPEED_OF_LIGHT, received_snr


def start_moving(sim: Simulation) -> None:
    for address in range(len(sim.movers)):
        schedule(sim, 0.0, MOVE, address)


def move(sim: Simulation, event: Event) -> None:
    """Begin the leg that is due and file the node anew. It returns before it has gone far."""
    mover = sim.movers[event.node]
    while mover.waypoint < mover.last_waypoint and sim.waypoints[mover.waypoint].time <= sim.time:
        reached = sim.waypoints[mover.waypoint]
        mover.time, mover.x, mover.y = reached.time, reached.x, reached.y
        mover.waypoint += 1
    mover.x_speed = mover.y_speed = 0.0
    if mover.waypoint < mover.last_waypoint:
        goal = sim.waypoints[mover.waypoint]
        mover.x_speed = (goal.x - mover.x) / (goal.time - mover.time)
        mover.y_speed = (goal.y - mover.y) / (goal.time - mover.time)
        delay, fastest = goal.time - sim.time, max(abs(mover.x_speed), abs(mover.y_speed))
        if fastest * delay > sim.grid.margin:
            delay = sim.grid.margin / fastest
        reschedule(sim, event, delay, MOVE)
    _file(sim, int(event.node))


def find_links(sim: Simulation, sender: Device) -> None:
    """List the sender's links of this moment, and on a shared medium all that its signal reaches.

    They go to the start of `directed_links` and `signals`, and last until the next node sends.
    """
    x, y = _position(sim.movers[sender.address], sim.time)
    column, row = _cell_at(sim.grid, x, y)
    reach = sim.ranges.signal_range if SHARED_MEDIUM else sim.ranges.link_range
    sender.last_link = 0
    if SHARED_MEDIUM:
        sim.macs[sender.address].last_signal = 0
    for near_row in range(max(0, row - 1), min(sim.grid.rows, row + 2)):
        for near_column in range(max(0, column - 1), min(sim.grid.columns, column + 2)):
            other = sim.cells[near_row * sim.grid.columns + near_column]
            while other != NOBODY:
                its_x, its_y = _position(sim.movers[other], sim.time)
                square = (its_x - x) * (its_x - x) + (its_y - y) * (its_y - y)
                if square <= reach * reach and other != sender.address:
                    _add_receiver(sim, sender, other, math.sqrt(square))
                other = sim.movers[other].next_in_cell


def _add_receiver(sim: Simulation, sender: Device, receiver: int, distance: float) -> None:
    linked = distance <= sim.ranges.link_range
    if SHARED_MEDIUM:
        mac, apart = sim.macs[sender.address], max(distance, REFERENCE_DISTANCE)
        snr = received_snr(sim.path_loss, sim.shadowing, sender.address, receiver, apart)
        linked = linked and snr >= sim.ranges.link_snr
        signal = sim.signals[mac.last_signal]
        signal.receiver, signal.power, signal.linked = receiver, snr, linked
        mac.last_signal += 1
    if linked:
        link = sim.directed_links[sender.last_link]
        link.receiver, link.loss, link.delay = receiver, sim.ranges.loss, sim.ranges.delay
        if sender.address < receiver:
            link.delay += sim.ranges.asymmetry
        link.propagation = distance / SPEED_OF_LIGHT
        sender.last_link += 1


def _position(mover: Mover, time: float) -> tuple[float, float]:
    elapsed = time - mover.time
    return mover.x + mover.x_speed * elapsed, mover.y + mover.y_speed * elapsed


def _cell_at(grid: Grid, x: float, y: float) -> tuple[int, int]:
    column, row = int((x - grid.x) / grid.side), int((y - grid.y) / grid.side)
    return max(0, min(grid.columns - 1, column)), max(0, min(grid.rows - 1, row))


def _file(sim: Simulation, address: int) -> None:
    """Move the node to the doubly linked list of the cell where it now is."""
    mover = sim.movers[address]
    x, y = _position(mover, sim.time)
    column, row = _cell_at(sim.grid, x, y)
    cell = row * sim.grid.columns + column
    if cell == mover.cell:
        return
    if mover.previous_in_cell != NOBODY:
        sim.movers[mover.previous_in_cell].next_in_cell = mover.next_in_cell
    elif mover.cell != NOBODY:
        sim.cells[mover.cell] = mover.next_in_cell
    if mover.next_in_cell != NOBODY:
        sim.movers[mover.next_in_cell].previous_in_cell = mover.previous_in_cell
    mover.cell, mover.previous_in_cell, mover.next_in_cell = cell, NOBODY, sim.cells[cell]
    if mover.next_in_cell != NOBODY:
        sim.movers[mover.next_in_cell].previous_in_cell = address
    sim.cells[cell] = address


MOVE = event_kind(move, only_with="MOVING")
