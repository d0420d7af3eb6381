"""The compiled engine's event queue: a calendar of short days, and a heap for today.

Filing an event under its day takes constant time, and a day holds few events, so ordering them is
cheap. If many fall on one instant the heap takes them all, and the cost is still logarithmic.
"""

from typing import Any

import numpy as np

from netsync.engines.records import aligned_zeros

NONE = 0  # entry 0 is never used, so that indices can be unsigned, which spares a check on each use

_QUEUE_FIELDS = [
    ("time", "f8"),
    ("order", "i8"),  # breaks ties: first scheduled, first served
    ("next", "u4"),  # in the same day's list, or in the list of free entries
    ("kind", "i4"),
]
_CURSOR = np.dtype(
    [
        ("days_per_second", "f8"),
        ("day", "i8"),
        ("scheduled", "i8"),
        ("spare", "i8"),  # how many entries are free
        ("free", "u4"),  # the first of those
        ("due", "u4"),  # events in today's heap
        ("current", "u4"),  # the event being handled, unless that is back in the queue
    ],
    align=True,
)


def new_calendar(content: list[Any], events_per_interval: int, interval: float) -> dict[str, Any]:
    """The members that the queue adds to a simulation. `content` is an event's other fields."""
    days = 1 << max(4, events_per_interval.bit_length() - 1)
    cursor = np.zeros((), _CURSOR)
    cursor["days_per_second"] = days / (1.25 * interval)
    return {
        "cursor": cursor,
        "events": np.zeros(1, np.dtype(_QUEUE_FIELDS + content, align=True)),
        "days": np.zeros(days, "u4"),  # each day's first event; used round and round
        "today": np.zeros(1, "u4"),
    }


def enlarge(storage: Any, extra: int) -> None:
    """Add free entries."""
    cursor, size = storage["cursor"], len(storage["events"])
    events = aligned_zeros(size + extra, storage["events"].dtype)
    as_bytes = f"V{events.itemsize}"
    events[:size].view(as_bytes)[:] = storage["events"].view(as_bytes)
    events["next"][size:] = np.arange(size + 1, size + extra + 1)
    events["next"][-1] = cursor["free"]
    cursor["free"] = size
    cursor["spare"] += extra
    storage["events"] = events
    storage["today"] = np.concatenate([storage["today"], np.zeros(extra, "u4")])


def schedule(sim: Any, delay: float, kind: int, node: int) -> Any:
    """An entry must be free."""
    entry = sim.cursor.free
    event = sim.events[entry]
    sim.cursor.free = event.next
    sim.cursor.spare -= 1
    event.node = node
    _file(sim, entry, delay, kind)
    return event


def reschedule(sim: Any, event: Any, delay: float, kind: int) -> None:
    _file(sim, sim.cursor.current, delay, kind)
    sim.cursor.current = NONE


def take_next(sim: Any, until: float, look_ahead: Any) -> bool:
    """Free the last event, and make the earliest before `until` the current one, if any."""
    cursor = sim.cursor
    if cursor.current != NONE:
        sim.events[cursor.current].next = cursor.free
        cursor.free, cursor.current = cursor.current, NONE
        cursor.spare += 1
    if cursor.due == 0:
        _turn_to_next_busy_day(sim, _day(cursor, until), look_ahead)
    entry = sim.today[0]
    if cursor.due == 0 or sim.events[entry].time >= until:
        return False
    _pop(sim)
    sim.time, cursor.current = sim.events[entry].time, entry
    return True


def _file(sim: Any, entry: Any, delay: float, kind: int) -> None:
    cursor, event = sim.cursor, sim.events[entry]
    cursor.scheduled += 1
    event.time, event.order, event.kind = sim.time + delay, cursor.scheduled, kind
    day = _day(cursor, event.time)
    if day <= cursor.day:
        _push(sim, entry)
    else:
        page = np.uint64(day & (len(sim.days) - 1))
        event.next = sim.days[page]
        sim.days[page] = entry


def _day(cursor: Any, time: float) -> int:
    return int(min(time * cursor.days_per_second, 4e18))  # a timer may be set to infinity


def _turn_to_next_busy_day(sim: Any, last_day: int, look_ahead: Any) -> None:
    cursor = sim.cursor
    day = cursor.day
    while cursor.due == 0 and day < last_day:
        day += 1
        look_ahead(sim, day)
        page = np.uint64(day & (len(sim.days) - 1))
        entry = sim.days[page]
        sim.days[page] = NONE
        while entry != NONE:
            event = sim.events[entry]
            following = event.next
            if _day(cursor, event.time) == day:
                _push(sim, entry)
            else:  # it belongs to a later round of the calendar
                event.next = sim.days[page]
                sim.days[page] = entry
            entry = following
    cursor.day = day


def _precedes(a: Any, b: Any) -> Any:
    return (a.time < b.time) | ((a.time == b.time) & (a.order < b.order))


def _push(sim: Any, entry: Any) -> None:
    events, heap, hole = sim.events, sim.today, np.int64(sim.cursor.due)
    sim.cursor.due += 1
    while hole > 0 and _precedes(events[entry], events[heap[(hole - 1) >> 1]]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = entry


def _pop(sim: Any) -> None:
    cursor, events, heap = sim.cursor, sim.events, sim.today
    cursor.due -= 1
    size, last = np.int64(cursor.due), heap[cursor.due]
    hole, child = 0, 1
    while child < size:
        child += _precedes(events[heap[child + 1]], events[heap[child]]) & (child + 1 < size)
        if not _precedes(events[heap[child]], events[last]):
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = last
