"""Fetching records before they are needed: a large network otherwise waits mostly for memory.

Timers tend to fire in the order in which they were set, so a log of them tells which nodes come
next. These are hints to the processor, and a wrong one changes no result.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from netsync.engines.records import Records

_AHEAD = 6  # timers
_FITS_IN_CACHE = 10_000  # channels

_ENTRY = np.dtype([("slot", "u4"), ("node", "u4"), ("first", "u4"), ("last", "u4")])


class TimerLog(NamedTuple):
    counts: Records  # timers set, and timers fired
    entries: Records  # a power of two of them, used round and round; none in a small network


def new_timer_log(nodes: int, channels: int) -> TimerLog:
    size = 0 if channels <= _FITS_IN_CACHE else 2 << nodes.bit_length()
    return TimerLog(np.zeros(2, np.int64), np.zeros(size, _ENTRY))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, record: Any) -> Any:
    """Start loading a record into the processor's cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, word = cgutils.voidptr_t, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(arguments[0], pointer)
        for offset in (*range(0, record.size - 1, 64), record.size - 1):
            builder.call(hint, [builder.gep(start, [word(offset)]), word(1), word(3), word(1)])

    return types.void(record), generate


def log_timer(log: Any, slot: Any, node: Any, station: Any) -> None:
    if len(log.entries):
        entry = log.entries[log.counts[0] & (len(log.entries) - 1)]
        entry.slot, entry.node, entry.first, entry.last = slot, node, station.first, station.last
        log.counts[0] += 1


def prepare_coming_timer(state: Any, calendar: Any) -> None:
    """Call once for each timer that fires."""
    log = state.timer_log
    if len(log.entries):
        log.counts[1] += 1
        entry = log.entries[(log.counts[1] + _AHEAD) & (len(log.entries) - 1)]
        prefetch(calendar.events[entry.slot])
        prefetch(state.stations[entry.node])
        prefetch(state.nodes[entry.node])
        for own in range(entry.first, entry.last):
            prefetch(state.links[own])
            prefetch(state.channels[own])
