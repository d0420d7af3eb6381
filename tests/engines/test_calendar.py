import heapq
import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netsync.engines import calendar as queue

DELAYS = st.sampled_from([0.0, 1e-9, 0.01, 0.5, 1.0, 1.25, 7.3])


def as_records(calendar):
    """Plain NumPy has `record.field` only on record arrays."""
    return calendar._replace(
        cursor=calendar.cursor.view(np.recarray), events=calendar.events.view(np.recarray)
    )


@given(st.lists(st.tuples(st.lists(DELAYS, max_size=6), DELAYS), max_size=12))
def test_events_come_out_as_from_a_plain_heap(steps):
    calendar = as_records(queue.enlarged(queue.new_calendar(4, 1.0), 80))
    heap, order, until = [], itertools.count(1), 0.0
    for delays, pause in steps:
        for delay in delays:
            heapq.heappush(heap, (calendar.cursor[0].time + delay, next(order)))
            queue.schedule(calendar, delay)
        until += pause
        while (slot := queue.take_next(calendar, until)) != queue.NONE:
            event = calendar.events[slot]
            assert (event.time, event.order) == heapq.heappop(heap)
            queue.release(calendar, slot)
        assert not heap or heap[0][0] >= until
