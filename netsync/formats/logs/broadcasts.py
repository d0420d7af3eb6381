"""Reference broadcasts: the time at which each receiver heard each beacon, on its own clock."""

from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets, Origin
from netsync.core.types import Indices
from netsync.formats.logs.common_time import on_one_clock
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.rows import described
from netsync.formats.logs.stamps import read_stamps
from netsync.formats.logs.times import wraps_counted
from netsync.formats.table.header import Schema
from netsync.formats.table.reader import Table

SCHEMA = Schema(
    roles=("beacon", "i", "j", "node", "time"),
    required=(("beacon", "j", "time"), ("beacon", "node", "time")),
    unnamed={3: ("beacon", "j", "time")},
    cure_unnamed="Add a header such as beacon,receiver,timestamp.",
)


def read_broadcasts(table: Table, unit: str | None, options: LogOptions) -> Offsets:
    """Each receiver of a beacon is compared with the one that the table names first."""
    role = "j" if "j" in table else "node"
    table.leave_out(*{"j", "node"} - {role})
    (stamp,), form = read_stamps(table, ["time"], unit, options)
    names, (receiver,) = table.labels(role)
    beacon = table.labels("beacon")[1][0]
    empty = (receiver < 0) | (beacon < 0) | np.isnan(stamp.fraction)
    if "i" in table:  # each sender numbers its own beacons
        beacon = beacon + (beacon.max() + 1) * (table.labels("i")[1][0] + 1)
    kept = table.skip(empty, "without a value")
    table.require_rows(kept)
    rows = np.flatnonzero(kept)
    receiver, stamp = receiver[rows], stamp[rows]
    beacon = _numbered_once(table, rows, beacon[rows], receiver)
    if options.wrap:
        stamp = stamp.plus(wraps_counted(receiver, stamp.floats(), options.wrap))

    order = np.lexsort((receiver, beacon))
    first = np.empty(len(rows), np.int64)
    first[order] = order[np.searchsorted(beacon[order], beacon[order])]
    alone = np.zeros(len(kept), bool)
    alone[rows] = np.bincount(first, minlength=len(rows))[first] == 1
    table.require_rows(table.skip(alone, "of a beacon that no other node heard") & kept)
    others = np.flatnonzero(first != np.arange(len(rows)))
    first = first[others]
    # Both ends of a row are receive timestamps, so it has twice the variance of one.
    origin = Origin((names[receiver[first].min()],), period=options.wrap, noise_ratio=2**0.5)
    offset, weight = stamp[others] - stamp[first], np.ones(len(others))
    log = Offsets(names, receiver[others], receiver[first], offset, weight, origin=origin)
    log = replace(log, time=on_one_clock(log, offset, stamp[first]))
    meaning = f"the differences between the receivers of each {table.title('beacon')}; {form}"
    return described(log, None, table.name, meaning, table.notes)


def _numbered_once(table: Table, rows: Indices, beacon: Indices, receiver: Indices) -> Indices:
    """Sequence numbers wrap. Where one recurs, a beacon is a run of rows that share it."""

    def repeats(numbers: Indices) -> Indices:
        firsts = np.unique(numbers * (receiver.max() + 1) + receiver, return_index=True)[1]
        return np.setdiff1d(np.arange(len(numbers)), firsts)

    if not len(twice := repeats(beacon)):
        return beacon
    runs = np.cumsum(np.diff(beacon, prepend=beacon[0]) != 0)
    if len(in_runs := repeats(runs)) or runs[-1] > 0.6 * len(runs):
        line = table.lines[rows[(in_runs if len(in_runs) else twice)[0]]]
        raise InputError(
            f"{table.name}, line {line}: this node has heard this beacon before. Number each "
            "broadcast once, add a column 'sender', or keep the rows of each broadcast together."
        )
    return np.asarray(runs)
