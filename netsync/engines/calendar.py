"""The compiled engine's event queue: a calendar of short days, and a heap for today.

Filing an event under its day takes constant time, and a day holds few events, so ordering them is
cheap. If many fall on one instant the heap takes them all, and the cost is still logarithmic.
"""

from typing import Any, NamedTuple

import numpy as np

from netsync.engines.records import Records

NONE = 0  # slot 0 is never used, so that indices can be unsigned, which spares a check on each use

_EVENT = np.dtype(
    [
        ("time", "f8"),
        ("order", "i8"),  # breaks ties: first scheduled, first served
        ("next", "u4"),  # in the same day's list, or in the list of free slots
        ("node", "u4"),
        ("link", "i4"),  # of a delivery, at the receiver; negative for a timer
        ("size", "i4"),
    ]
)
_CURSOR = np.dtype(
    [
        ("time", "f8"),
        ("days_per_second", "f8"),
        ("day", "i8"),
        ("scheduled", "i8"),
        ("due", "u4"),  # events in today's heap
        ("free", "u4"),  # the first free slot
        ("spare", "i8"),  # how many are free
    ],
    align=True,
)


class Calendar(NamedTuple):
    cursor: Records  # one record
    events: Records
    days: Records  # each day's first event; a power of two of them, used round and round
    today: Records


def new_calendar(events_per_interval: int, interval: float) -> Calendar:
    days = 1 << max(4, events_per_interval.bit_length())
    cursor = np.zeros(1, _CURSOR)
    cursor["days_per_second"] = days / (1.25 * interval)
    return Calendar(cursor, np.zeros(1, _EVENT), np.zeros(days, "u4"), np.zeros(1, "u4"))


def enlarged(calendar: Calendar, extra: int) -> Calendar:
    """The same calendar with more free slots."""
    cursor, size = calendar.cursor[0], len(calendar.events)
    added = np.zeros(extra, _EVENT)
    added["next"] = np.arange(size + 1, size + extra + 1)
    added["next"][-1] = cursor["free"]
    cursor["free"] = size
    cursor["spare"] += extra
    return calendar._replace(
        events=np.concatenate([calendar.events, added]),
        today=np.concatenate([calendar.today, np.zeros(extra, "u4")]),
    )


def taken(calendar: Calendar) -> int:
    """How many events have been filed and released again."""
    cursor = calendar.cursor[0]
    waiting = len(calendar.events) - 1 - cursor["spare"]
    return int(cursor["scheduled"] - waiting)


def schedule(calendar: Any, delay: float) -> Any:
    """File a new event, and return its slot for the caller to fill. A slot must be free."""
    cursor = calendar.cursor[0]
    slot = cursor.free
    event = calendar.events[slot]
    cursor.free = event.next
    cursor.spare -= 1
    cursor.scheduled += 1
    event.time = cursor.time + delay
    event.order = cursor.scheduled
    day = _day(cursor, event.time)
    if day <= cursor.day:
        _push(calendar, slot)
    else:
        page = np.uint64(day & (len(calendar.days) - 1))
        event.next = calendar.days[page]
        calendar.days[page] = slot
    return slot


def take_next(calendar: Any, until: float) -> Any:
    """Move time to the earliest event before `until`, and return its slot, or `NONE`."""
    cursor = calendar.cursor[0]
    if cursor.due == 0:
        _turn_to_next_busy_day(calendar, _day(cursor, until))
    slot = calendar.today[0]
    if cursor.due == 0 or calendar.events[slot].time >= until:
        return np.uint32(NONE)
    _pop(calendar)
    cursor.time = calendar.events[slot].time
    return slot


def release(calendar: Any, slot: Any) -> None:
    cursor = calendar.cursor[0]
    calendar.events[slot].next = cursor.free
    cursor.free = slot
    cursor.spare += 1


def _day(cursor: Any, time: float) -> int:
    return int(min(time * cursor.days_per_second, 4e18))  # a timer may be set to infinity


def _turn_to_next_busy_day(calendar: Any, last_day: int) -> None:
    cursor = calendar.cursor[0]
    day = cursor.day
    while cursor.due == 0 and day < last_day:
        day += 1
        page = np.uint64(day & (len(calendar.days) - 1))
        slot = calendar.days[page]
        calendar.days[page] = NONE
        while slot != NONE:
            event = calendar.events[slot]
            following = event.next
            if _day(cursor, event.time) == day:
                _push(calendar, slot)
            else:  # it belongs to a later round of the calendar
                event.next = calendar.days[page]
                calendar.days[page] = slot
            slot = following
    cursor.day = day


def _precedes(calendar: Any, slot: Any, other: Any) -> Any:
    a, b = calendar.events[slot], calendar.events[other]
    return (a.time < b.time) | ((a.time == b.time) & (a.order < b.order))


def _push(calendar: Any, slot: Any) -> None:
    cursor, heap = calendar.cursor[0], calendar.today
    hole = np.int64(cursor.due)
    cursor.due += 1
    while hole > 0 and _precedes(calendar, slot, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = slot


def _pop(calendar: Any) -> None:
    cursor, heap = calendar.cursor[0], calendar.today
    cursor.due -= 1
    size, last = np.int64(cursor.due), heap[cursor.due]
    hole, child = 0, 1
    while child < size:
        child += _precedes(calendar, heap[child + 1], heap[child]) & (child + 1 < size)
        if not _precedes(calendar, heap[child], last):
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = last
