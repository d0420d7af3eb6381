"""Two-way exchanges, as in NTP and PTP: a table of the timestamps `t1` to `t4`.

Clock `i` sends at t1 and gets the answer at t4. Clock `j` receives at t2 and answers at t3.
"""

from dataclasses import replace

import numpy as np

from netsync.core.offsets import TWO_WAY_NOISE_RATIO, Offsets, Origin, Seconds
from netsync.core.types import Indices
from netsync.formats.logs.common_time import on_one_clock
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.rows import CLOCK, REFERENCE, described, two_way
from netsync.formats.logs.stamps import read_stamps, require_one_pair
from netsync.formats.logs.times import wraps_counted
from netsync.formats.table.header import Schema
from netsync.formats.table.reader import Table

_STAMPS = ("t1", "t2", "t3", "t4")
SCHEMA = Schema(
    roles=("i", "j", "initiator", "responder", *_STAMPS),
    required=(_STAMPS,),
    unnamed={4: _STAMPS},
    cure_unnamed="Add a header such as t1,t2,t3,t4.",
)


def read_exchanges(table: Table, unit: str | None, options: LogOptions) -> Offsets:
    stamps, form = read_stamps(table, _STAMPS, unit, options)
    roles = table.one_of("i", "initiator"), table.one_of("j", "responder")
    if roles == (None, None):
        require_one_pair(table, "j")
    names, (first, second) = _ends(table, roles)
    empty = np.isnan([stamp.fraction for stamp in stamps]).any(axis=0) | (first < 0) | (second < 0)
    kept = table.skip(empty, "without a value")
    kept &= table.skip(kept & (first == second), "from a node to itself")
    table.require_rows(kept)
    first, second, stamps = first[kept], second[kept], [stamp[kept] for stamp in stamps]
    if options.wrap:
        stamps = _unwrapped(stamps, np.array([first, second, second, first]), options.wrap)

    t1, t2, t3, t4 = stamps
    for role, span in (("t4", t4 - t1), ("t3", t3 - t2)):
        backwards = np.zeros(len(kept), bool)
        backwards[kept] = span.floats() < 0
        if backwards.sum() > len(first) / 2:
            earlier = "t1" if role == "t4" else "t2"
            cure = "Check the order of the columns."
            table.refuse(backwards, role, f"is before {earlier}, on the same clock. {cure}")
    offset, delay = two_way(t1, t2, t3, t4)
    # Noise and skew can take a short delay a little below zero. A wrap or a step takes it far.
    broken = np.zeros(len(kept), bool)
    broken[kept] = delay < np.median(delay) - 10 * max(np.median(np.abs(delay)), 1e-9)
    whole = table.skip(broken, "in which a clock wrapped or stepped")[kept]

    origin = Origin((names[first[0]],), period=options.wrap, noise_ratio=TWO_WAY_NOISE_RATIO)
    midway = t1.plus((t4 - t1).floats() / 2)
    log = Offsets(names, second, first, offset, np.ones(len(first)), midway, (), delay, origin)
    log = log.select(whole)
    assert log.time is not None
    log = replace(log, time=on_one_clock(log, log.offset, log.time))
    asker, answerer = (
        table.title(role) if role else repr(name)
        for role, name in zip(roles, (REFERENCE, CLOCK), strict=True)
    )
    meaning = f"{asker} stamps t1 and t4, and {answerer} t2 and t3; {form}"
    notes = list(table.notes)
    if options.wrap and log.is_grouped_by_link and 2 * log.link_count > len(names):
        notes.append(
            "Warning: the rows stand pair by pair, and the counters' wraps were counted as if each "
            "pair was logged after the one before. Sort the rows by time if that is not so."
        )
    return described(log, None, table.name, meaning, notes)


def _ends(table: Table, roles: tuple[str | None, str | None]) -> tuple[list[str], Indices]:
    """The names, and who begins and who answers each exchange."""
    named = [role for role in roles if role]
    names, codes = table.labels(*named) if named else ([], np.empty((0, 0), np.int64))
    columns, ends = iter(codes), []
    for role, default in zip(roles, (REFERENCE, CLOCK), strict=True):
        if role is None and default not in names:
            names = [*names, default]
        ends.append(next(columns) if role else np.full(len(table.lines), names.index(default)))
    return names, np.array(ends)


def _unwrapped(stamps: list[Seconds], clocks: Indices, wrap: float) -> list[Seconds]:
    readings = np.array([stamp.floats() for stamp in stamps])
    added = wraps_counted(clocks.T.ravel(), readings.T.ravel(), wrap).reshape(-1, len(stamps)).T
    return [stamp.plus(turns) for stamp, turns in zip(stamps, added, strict=True)]
