"""What happens at a node: it powers up, its timer fires, a message is stamped and delivered."""

from netsync.core.draws import subkey
from netsync.engines.rules.bindings import (
    LEARNS_NEIGHBORS,
    LOGS_EVENTS,
    RUNNING_CLOCKS,
    SHARED_MEDIUM,
    append,
    estimate,
    event_kind,
    on_message,
    on_start,
    on_timer,
    reschedule,
    schedule,
    send_broadcast,
)
from netsync.engines.rules.losses import (
    NOT_LOST,
    RECEIVE,
    RECEIVER_DOWN,
    TABLE_FULL,
    log_event,
    lose,
)
from netsync.engines.rules.neighbors import hear
from netsync.engines.rules.state import (
    ESTIMATE,
    NOBODY,
    ON_MESSAGE,
    ON_START,
    ON_TIMER,
    Device,
    Event,
    Simulation,
)
from netsync.world.clocks import next_wake, read, set_alarm, timestamp

TIMESTAMP_COLUMNS = ("time", "sender", "receiver", "sent_at", "received_at")


def switch_on(sim: Simulation, first: int, last: int, time: float) -> None:
    """Have these nodes, whose memory is fresh, power up at `time`."""
    for address in range(first, last):
        device = sim.devices[address]
        device.boots += 1
        if LEARNS_NEIGHBORS:
            device.last_slot = device.first_slot
        schedule(sim, max(0.0, time - sim.time), POWER_UP, address).key = device.timer


def power_up(sim: Simulation, event: Event) -> None:
    device = sim.devices[event.node]
    if event.key != device.timer:  # it crashed again at the same instant
        return
    device.alive = True
    now = read_clock(sim, device, sim.time)
    sim.handler, sim.handler_node = ON_START, event.node
    links = sim.links[device.first_slot : device.last_slot]
    send, wait = on_start(sim.settings, sim.nodes[event.node], links, now)
    act(sim, event, device, send, wait, now)


def timer_fires(sim: Simulation, event: Event) -> None:
    device = sim.devices[event.node]
    if event.key != device.timer:  # it was replaced, or its node has crashed
        return
    now = read_clock(sim, device, sim.time)
    if RUNNING_CLOCKS and not sim.clocks[event.node].rings:
        reschedule(sim, event, next_wake(sim.clock_model, sim.clocks[event.node], sim.time), TIMER)
        return
    sim.handler, sim.handler_node = ON_TIMER, event.node
    links = sim.links[device.first_slot : device.last_slot]
    send, wait = on_timer(sim.settings, sim.nodes[event.node], links, now)
    act(sim, event, device, send, wait, now)


def stamp_arrival(sim: Simulation, event: Event) -> None:
    """The radio stamps a message. Jitter that timestamps do not see comes after that."""
    if not sim.devices[event.node].alive:
        lose(sim, event, RECEIVER_DOWN)
        return
    time = sim.time
    if SHARED_MEDIUM:  # the stamp is of the first bit, but only now is the message known whole
        time = event.started + event.propagation + event.latency
    clock = sim.clocks[event.node]
    event.message.received_at = timestamp(sim.clock_model, sim.profile, clock, time, event.key)
    if event.hold > 0:
        reschedule(sim, event, event.hold, DELIVERY)
    else:
        deliver(sim, event)


def deliver(sim: Simulation, event: Event) -> None:
    address = event.node
    device = sim.devices[address]
    if not device.alive:
        lose(sim, event, RECEIVER_DOWN)
        return
    if LEARNS_NEIGHBORS:
        slot = hear(sim, device, int(event.sender))
        if slot == NOBODY:
            lose(sim, event, TABLE_FULL)
            return
        event.slot = slot
    device.deliveries += 1
    device.bytes_received += event.size
    device.frames_received += event.frames
    if LOGS_EVENTS:
        log_event(sim, RECEIVE, address, event.sender, event.size, NOT_LOST)
    if RUNNING_CLOCKS:
        received_at = event.message.received_at
        if SHARED_MEDIUM:  # the reference knows where the nodes stand
            received_at -= event.propagation
        ends = float(event.sender), float(address)
        append(sim.timestamp_log, (sim.time, ends[0], ends[1], event.sent_at, received_at))
    now = read_clock(sim, device, sim.time)
    sim.handler, sim.handler_node = ON_MESSAGE, address
    link = sim.links[event.slot]
    send, wait = on_message(sim.settings, sim.nodes[address], link, event.message, now)
    if send or wait >= 0:
        act(sim, event, device, send, wait, now)


def act(sim: Simulation, event: Event, device: Device, send: bool, wait: float, now: float) -> None:
    """Do what a handler has asked. The spent event serves as the new timer."""
    if send:
        device.broadcasts += 1
        send_broadcast(sim, device, subkey(device.key, device.broadcasts - 1), now)
    if wait >= 0:
        delay = float(wait)
        if RUNNING_CLOCKS:
            clock = sim.clocks[event.node]
            set_alarm(sim.clock_model, clock, now, delay)
            delay = next_wake(sim.clock_model, clock, sim.time)
        device.timer += 1
        event.key = device.timer
        reschedule(sim, event, delay, TIMER)


def read_clock(sim: Simulation, device: Device, time: float) -> float:
    if RUNNING_CLOCKS:
        return read(sim.clock_model, sim.profile, sim.clocks[device.address], time)
    return time + device.clock_offset


def observe(sim: Simulation, time: float, readings: list[float], estimates: list[float]) -> None:
    """Fill in every node's clock and its answer. Looking at them disturbs nothing."""
    sim.handler = ESTIMATE
    for address in range(len(readings)):
        sim.handler_node = address
        readings[address] = now = read_clock(sim, sim.devices[address], time)
        estimates[address] = estimate(sim.settings, sim.nodes[address], now)


POWER_UP = event_kind(power_up)
TIMER = event_kind(timer_fires)
ARRIVAL = event_kind(stamp_arrival, only_with="RUNNING_CLOCKS")
DELIVERY = event_kind(deliver)
