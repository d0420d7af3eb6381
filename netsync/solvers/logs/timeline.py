"""One rising time for a log whose own time restarts, or wraps with its counter."""

from dataclasses import dataclass, replace

import numpy as np

from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats, Indices
from netsync.solvers.logs.series import link_rows, seconds_since_start


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows' times. A session is a stretch of the log between restarts of its time."""

    stated: Seconds  # as the log has them
    session: Indices
    elapsed: Floats  # since the first row, with the sessions laid end to end

    @property
    def last_row(self) -> int:
        return int(np.argmax(self.elapsed))


def find_timeline(log: Offsets, time: Seconds, period: float | None) -> Timeline:
    """Rows may stand in any order. A time that falls is a restart if the offset jumps with it."""
    since_start = seconds_since_start(time)
    session = np.zeros(len(log.i), np.int64)
    if (np.diff(since_start) < 0).any() and (period is None or log.origin.chronological):
        session = _sessions(log, since_start)
    if not session.any():
        return Timeline(time, session, since_start)
    count = int(session.max()) + 1
    first, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first, session, since_start)
    np.maximum.at(last, session, since_start)
    pause = float((last - first).sum()) / len(session) or 1.0  # nothing says how long it was
    start = np.cumsum(last - first + pause) - (last - first + pause)
    return Timeline(time, session, since_start + (start - first)[session])


def with_time_unwrapped(log: Offsets, period: float) -> Offsets | None:
    """The log as it would be if its time wrapped as its offsets do; None if it cannot have."""
    if log.time is None or len(log.i) < 3 or log.origin.period is not None:
        return None
    time = seconds_since_start(log.time)
    if time.max() >= period:
        return None
    unwrapped = log.with_time_unwrapped(period)
    assert unwrapped.time is not None
    return unwrapped if (unwrapped.time - log.time).floats().any() else None


def _sessions(log: Offsets, time: Floats) -> Indices:
    # The two directions of a link may be listed one after the other, so each is taken alone.
    one_way = replace(log, nodes=range(2 * len(log.nodes)), j=log.j + len(log.nodes))
    restarts = [
        (rows, falls)
        for rows in link_rows(one_way, fewest=4)
        if len(falls := _restarts(log, rows, time))
    ]
    session = np.zeros(len(time), np.int64)
    if log.is_grouped_by_link:  # every link then ends in the last session
        for rows, falls in restarts:
            session[rows] = np.searchsorted(falls, np.arange(len(rows))) - len(falls)
        return np.asarray(session - session.min())
    for rows, falls in restarts:
        for before, after in zip(rows[falls].tolist(), rows[falls + 1].tolist(), strict=True):
            session[before + 1 + np.argmin(np.diff(time[before : after + 1]))] = 1
    return np.cumsum(session)


def _restarts(log: Offsets, rows: Indices, time: Floats) -> Indices:
    """The places among one link's rows after which the time restarts."""
    gap = np.diff(time[rows])
    falls, rising = np.flatnonzero(gap < 0), np.flatnonzero(gap > 0)
    if log.origin.chronological:
        return falls
    if not len(falls) or len(rising) < 3 * len(falls):
        return falls[:0]
    rise = log.offset.change(rows[:-1], rows[1:])
    rate, usual_gap = np.median(rise[rising] / gap[rising]), np.median(gap[rising])
    innovation = np.abs(rise - rate * gap)
    nearby = np.searchsorted(rising, falls)[:, None] + np.arange(-3, 3)
    scatter = innovation[rising[nearby.clip(0, len(rising) - 1)]].max(axis=1)
    scatter = np.maximum(scatter, max(np.median(innovation[rising]), 1e-9))
    jump, fall = innovation[falls], -gap[falls]
    clock_fell_too = (jump > fall / 4) & (jump > 1000 * scatter)
    if len(rising) < 6:
        return np.asarray(falls[clock_fell_too])

    # Only the time jumped, as at midnight, while a clear drift ran on as between any two rows.
    ran_on = np.abs(rise[falls] - rate * usual_gap) < 3 * scatter + abs(rate) * usual_gap
    time_wrapped = ran_on & (jump > scatter * np.maximum(fall / usual_gap, 20))

    # Rows that are merely out of order agree with those of about the same time before the fall.
    # Two of those are tried, since one may be wild.
    place = _nearest_before(time[rows], falls)
    after, nearest = rows[falls + 1], rows[[place, np.minimum(place + 1, falls)]]
    apart = time[after] - time[nearest]
    wander = scatter * np.maximum(np.abs(apart) / usual_gap, 1) ** 1.5
    disagrees = np.abs(log.offset.change(nearest, after) - rate * apart) > 20 * wander
    return np.asarray(falls[clock_fell_too | time_wrapped | disagrees.all(axis=0)])


def _nearest_before(time: Floats, falls: Indices) -> Indices:
    """In the rising run that ends at each fall, the first place not earlier than the row after."""
    starts = np.concatenate([[0], falls[:-1] + 1])
    runs = zip(starts.tolist(), falls.tolist(), strict=True)
    places = [start + np.searchsorted(time[start : end + 1], time[end + 1]) for start, end in runs]
    return np.array(places)
