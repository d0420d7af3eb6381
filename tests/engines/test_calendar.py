import heapq
import itertools
from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netsync.engines import calendar as queue
from netsync.engines.prefetch import look_ahead

DELAYS = st.sampled_from([0.0, 1e-9, 0.01, 0.5, 1.0, 1.25, 7.3])


def simulation():
    """Plain NumPy has `record.field` only on record arrays."""
    members = queue.new_calendar([("node", "i4")], 4, 1.0)
    queue.enlarge(members, 80)
    members["cursor"] = members["cursor"].reshape(1).view(np.recarray)[0]
    members["events"] = members["events"].view(np.recarray)
    return SimpleNamespace(time=0.0, **members)


@given(st.lists(st.tuples(st.lists(DELAYS, max_size=6), DELAYS), max_size=12))
def test_events_come_out_as_from_a_plain_heap(steps):
    sim, heap, order, until = simulation(), [], itertools.count(1), 0.0
    for delays, pause in steps:
        for delay in delays:
            heapq.heappush(heap, (sim.time + delay, next(order)))
            queue.schedule(sim, delay, 0, 0)
        until += pause
        while queue.take_next(sim, until, look_ahead):
            event = sim.events[sim.cursor.current]
            assert (sim.time, event.order) == heapq.heappop(heap)
        assert not heap or heap[0][0] >= until
