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
    innovation = np.abs(rise - np.median(rise[rising] / gap[rising]) * gap)
    nearby = np.searchsorted(rising, falls)[:, None] + np.arange(-3, 3)
    scatter = innovation[rising[nearby.clip(0, len(rising) - 1)]].max(axis=1)
    scatter = np.maximum(scatter, max(np.median(innovation[rising]), 1e-9))
    # Either a clock fell back with the time, or the jump is past all that wander could do.
    fell_too = (innovation[falls] > -gap[falls] / 4) & (innovation[falls] > 1000 * scatter)
    wander = scatter * np.maximum(-gap[falls] / np.median(gap[rising]), 1) ** 1.5
    return np.asarray(falls[fell_too | ((innovation[falls] > 20 * wander) & (len(rising) >= 6))])
