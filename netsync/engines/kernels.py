"""The compiled engine's inner loops, built around one protocol's handlers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from netsync.core.draws import subkey
from netsync.core.fingerprint import fingerprint
from netsync.engines.calendar import NONE, release, schedule, take_next
from netsync.engines.jit import compiled, fresh_copy, is_users
from netsync.engines.prefetch import TimerLog, log_timer, prefetch, prepare_coming_timer
from netsync.engines.records import Records
from netsync.engines.witness import testimony, witness
from netsync.protocols.interface import NOTHING, Protocol
from netsync.world.clocks import next_wake, read, set_alarm, timestamp
from netsync.world.links import frame_count, transit

DONE, PAUSED, FULL = 0, 1, 2
TIMER = -1


class State(NamedTuple):
    """Arrays of records. The first four hold one each."""

    settings: Records
    model: Records
    traffic: Records
    blank_message: Records
    stations: Records
    channels: Records
    nodes: Records
    links: Records
    messages: Records  # by the calendar's slots; the unused slot takes the lost ones
    timer_log: TimerLog


class Timing(NamedTuple):
    """What running clocks add. Where a kernel gets None in its place, Numba drops their code."""

    model: Records  # one
    witness_settings: Records  # one
    profile: Records
    clocks: Records
    witnesses: Records
    link_of_channel: Records
    envelopes: Records  # by the calendar's slots


@dataclass(slots=True)
class Envelope:
    """What the engine must remember of a message between running clocks."""

    key: int = 0  # of its broadcast
    hold: float = 0.0  # from its receive timestamp to its delivery
    stamped: bool = False


class Kernels(NamedTuple):
    advance: Callable[..., int]
    boot: Callable[..., None]
    estimates: Callable[..., None]


def _set_timer(state: Any, calendar: Any, node: Any, delay: float) -> None:
    slot = schedule(calendar, delay)
    event, station = calendar.events[slot], state.stations[node]
    event.node, event.link = node, TIMER
    station.timer = event.order
    log_timer(state.timer_log, slot, node, station)


def _read(timing: Any, node: Any, time: float) -> float:
    return read(timing.model[0], timing.profile, timing.clocks[node], time)


def _approach_alarm(state: Any, timing: Any, calendar: Any, node: Any) -> None:
    delay = next_wake(timing.model[0], timing.clocks[node], calendar.cursor[0].time)
    _set_timer(state, calendar, node, delay)


def _is_postponed(state: Any, timing: Any, calendar: Any, slot: Any) -> bool:
    """Stamp a frame that arrives. True if the event is not for the protocol yet, but filed anew."""
    event, envelope = calendar.events[slot], timing.envelopes[slot]
    station, clock = state.stations[event.node], timing.clocks[event.node]
    if not station.alive:
        return False
    if event.link == TIMER:
        early = event.order == station.timer and not clock.rings
        if early:
            _approach_alarm(state, timing, calendar, event.node)
        return bool(early)
    if envelope.stamped:
        return False
    time, message = calendar.cursor[0].time, state.messages[slot]
    message.received_at = timestamp(timing.model[0], timing.profile, clock, time, envelope.key)
    if envelope.hold <= 0:
        return False
    later = schedule(calendar, envelope.hold)
    held = calendar.events[later]
    held.node, held.link, held.size = event.node, event.link, event.size
    state.messages[later] = message
    timing.envelopes[later].stamped = True
    return True


def _readings(timing: Any, time: float, answers: Any) -> None:
    for node in range(len(answers)):
        answers[node] = _read(timing, node, time)


def _testimonies(timing: Any, readings: Any, answers: Any) -> None:
    for index in range(len(answers)):
        link = timing.witnesses[index]
        offset, weight = testimony(timing.witness_settings[0], link, readings[link.near])
        answers[index, 0], answers[index, 1] = offset, weight


@cache
def probes() -> tuple[Callable[..., None], Callable[..., None]]:
    """The kernels behind `readings` and `testimonies`, which all protocols share."""
    return compiled(_readings, "clocks"), compiled(_testimonies, "clocks")


def kernels_for(protocol: Protocol) -> Kernels:
    """Compiled once, and again when a constant or a function that a handler uses has changed."""
    is_changeable = any(map(is_users, vars(protocol).values()))
    return _kernels(protocol, fingerprint(protocol) if is_changeable else "")


@cache
def _kernels(protocol: Protocol, version: str) -> Kernels:
    copy = partial(fresh_copy, copies={})
    on_start, on_timer = copy(protocol.on_start), copy(protocol.on_timer)
    on_message, compose = copy(protocol.on_message), copy(protocol.compose)
    size_of, estimate = copy(protocol.size), copy(protocol.estimate)

    def advance(
        state: Any, timing: Any, calendar: Any, until: float, events: int, most_per_event: int
    ) -> int:
        settings, model, traffic = state.settings[0], state.model[0], state.traffic[0]
        cursor = calendar.cursor[0]
        for _ in range(events):
            if cursor.spare < most_per_event:
                return FULL
            slot = take_next(calendar, until)
            if slot == NONE:
                return DONE
            event = calendar.events[slot]
            if event.link == TIMER:
                prepare_coming_timer(state, calendar)
            index = event.node
            station, node = state.stations[index], state.nodes[index]
            if timing is None:
                now = cursor.time + station.clock_offset
            else:
                now = _read(timing, index, cursor.time)
                if _is_postponed(state, timing, calendar, slot):
                    release(calendar, slot)
                    continue

            send, wait = NOTHING
            if event.link != TIMER:
                if station.alive:
                    traffic.deliveries += 1
                    traffic.bytes_received += event.size
                    traffic.frames_received += frame_count(model, event.size)
                    if timing is not None:
                        heard = timing.witnesses[timing.link_of_channel[event.link]]
                        witness(timing.witness_settings[0], heard, index, state.messages[slot])
                    link = state.links[np.uint32(event.link)]
                    send, wait = on_message(settings, node, link, state.messages[slot], now)
            elif event.order == station.timer:
                links = state.links[station.first : station.last]
                if station.alive:
                    send, wait = on_timer(settings, node, links, now)
                else:  # a node's first timer is its power switch
                    station.alive = True
                    send, wait = on_start(settings, node, links, now)

            if send:
                size = size_of(settings, node, state.links[station.first : station.last])
                frames = frame_count(model, size)
                key = subkey(station.key, station.broadcasts)
                station.broadcasts += 1
                traffic.broadcasts += 1
                traffic.bytes += size
                traffic.frames += frames
                for own in range(np.uint64(station.first), np.uint64(station.last)):
                    channel = state.channels[own]
                    delay = transit(model, channel, key, frames, cursor.time)
                    post = np.uint32(NONE)
                    if delay >= 0:
                        flight = delay
                        if timing is not None:
                            flight = channel.delay if timing.model[0].hides_jitter else delay
                        post = schedule(calendar, flight)
                        if timing is not None:
                            envelope = timing.envelopes[post]
                            envelope.key, envelope.hold = key, delay - flight
                            envelope.stamped = False
                        sent = calendar.events[post]
                        sent.node, sent.link, sent.size = channel.receiver, channel.back, size
                        prefetch(state.stations[sent.node])
                        prefetch(state.links[np.uint64(channel.back)])
                    state.messages[post] = state.blank_message[0]
                    compose(settings, node, state.links[own], state.messages[post], now)
                    if timing is not None:
                        state.messages[post].sent_at = now
            release(calendar, slot)  # only now, so that a node's timer keeps its slot
            if wait >= 0:
                if timing is None:
                    _set_timer(state, calendar, index, wait)
                else:
                    set_alarm(timing.model[0], timing.clocks[index], now, wait)
                    _approach_alarm(state, timing, calendar, index)
        return PAUSED

    def boot(state: Any, calendar: Any, first: int, last: int, time: float) -> None:
        for index in range(first, last):
            _set_timer(state, calendar, index, max(0.0, time - calendar.cursor[0].time))

    def estimates(state: Any, readings: Any, answers: Any) -> None:
        for index in range(len(answers)):
            answers[index] = estimate(state.settings[0], state.nodes[index], readings[index])

    label = f"{on_timer.__module__.rpartition('.')[2]}-{protocol.name}"
    return Kernels(*(compiled(kernel, label) for kernel in (advance, boot, estimates)))
