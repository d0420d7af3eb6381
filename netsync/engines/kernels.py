"""The compiled engine's inner loops, built around one protocol's handlers."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from netsync.core.draws import subkey
from netsync.engines.calendar import NONE, release, schedule, take_next
from netsync.engines.jit import compiled
from netsync.engines.records import Records
from netsync.protocols.interface import NOTHING, Protocol
from netsync.world.links import frame_count, transit

DONE, PAUSED, FULL = 0, 1, 2
TIMER = -1

_WORK_PER_CALL = 1_000_000  # events; between calls Python sees Ctrl-C and draws progress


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


class Kernels(NamedTuple):
    advance: Callable[..., int]
    boot: Callable[..., None]
    estimates: Callable[..., None]


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(typing_context: Any, record: Any) -> Any:
    """Start loading a record, so that a large network's deliveries do not wait for memory."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, word = cgutils.voidptr_t, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(arguments[0], pointer)
        for offset in (*range(0, record.size - 1, 64), record.size - 1):
            builder.call(hint, [builder.gep(start, [word(offset)]), word(1), word(3), word(1)])

    return types.void(record), generate


def _set_timer(state: Any, calendar: Any, node: Any, delay: float) -> None:
    event = calendar.events[schedule(calendar, delay)]
    event.node, event.link = node, TIMER
    state.stations[node].timer = event.order


@cache
def kernels_for(protocol: Protocol) -> Kernels:
    on_start, on_timer, on_message = protocol.on_start, protocol.on_timer, protocol.on_message
    compose, size_of, estimate = protocol.compose, protocol.size, protocol.estimate

    def advance(state: Any, calendar: Any, until: float, most_per_event: int) -> int:
        settings, model, traffic = state.settings[0], state.model[0], state.traffic[0]
        cursor = calendar.cursor[0]
        for _ in range(_WORK_PER_CALL):
            if cursor.spare < most_per_event:
                return FULL
            slot = take_next(calendar, until)
            if slot == NONE:
                return DONE
            event = calendar.events[slot]
            index = event.node
            station, node = state.stations[index], state.nodes[index]
            now = cursor.time + station.clock_offset

            send, wait = NOTHING
            if event.link != TIMER:
                if station.alive:
                    traffic.deliveries += 1
                    traffic.bytes_received += event.size
                    traffic.frames_received += frame_count(model, event.size)
                    link = state.links[np.uint32(event.link)]
                    send, wait = on_message(settings, node, link, state.messages[slot], now)
            elif event.order == station.timer:
                links = state.links[station.first : station.last]
                if station.alive:
                    send, wait = on_timer(settings, node, links, now)
                else:  # a node's first timer is its power switch
                    station.alive = True
                    send, wait = on_start(settings, node, links, now)
            release(calendar, slot)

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
                    slot = np.uint32(NONE)
                    if delay >= 0:
                        slot = schedule(calendar, delay)
                        sent = calendar.events[slot]
                        sent.node, sent.link, sent.size = channel.receiver, channel.back, size
                        _prefetch(state.stations[sent.node])
                        _prefetch(state.links[np.uint64(channel.back)])
                    state.messages[slot] = state.blank_message[0]
                    compose(settings, node, state.links[own], state.messages[slot], now)
            if wait >= 0:
                _set_timer(state, calendar, index, wait)
        return PAUSED

    def boot(state: Any, calendar: Any, first: int, last: int, time: float) -> None:
        for index in range(first, last):
            _set_timer(state, calendar, index, max(0.0, time - calendar.cursor[0].time))

    def estimates(state: Any, time: float, answers: Any) -> None:
        for index in range(len(answers)):
            now = time + state.stations[index].clock_offset
            answers[index] = estimate(state.settings[0], state.nodes[index], now)

    label = f"{on_timer.__module__.rpartition('.')[2]}-{protocol.name}"
    return Kernels(*(compiled(kernel, label) for kernel in (advance, boot, estimates)))
