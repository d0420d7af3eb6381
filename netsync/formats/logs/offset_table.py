"""Tables of offsets: between named nodes, of nodes against one reference, or of one pair."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from netsync.core.offsets import TWO_WAY_NOISE_RATIO, Offsets, Origin, Seconds
from netsync.core.types import Floats, Indices
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.rows import CLOCK, REFERENCE
from netsync.formats.logs.stamps import require_one_pair
from netsync.formats.logs.times import evenly_spaced, no_times, read_times
from netsync.formats.table import units
from netsync.formats.table.reader import Table
from netsync.formats.values import read_rows


def read_offsets(
    table: Table, role: str, unit: str, is_assumed: bool, options: LogOptions
) -> Offsets:
    """`role` is the column of the offsets. `unit` is theirs, or "ticks"."""
    size = options.tick if unit == "ticks" and options.tick else units.SECONDS[unit]
    offset = table.seconds(role, size)
    timed = read_times(table, options)
    names, ends, difference = _ends(table, timed and timed[0])
    is_pair = not ("i" in table and "j" in table)
    if timed is None and options.interval:
        timed = evenly_spaced(ends[0] * len(names) + ends[1], options.interval)
    if timed is None and is_pair and len(names) == 2:
        raise no_times(table)
    time, remarks = (None, []) if timed is None else (timed[0], [timed[1]])
    delay = _delays(table, size, options)
    if delay is not None:
        remarks.append(f"{table.title('delay')} is the round trip")

    empty = np.isnan(offset.fraction) | (time is not None and np.isnan(time.fraction))
    rows = read_rows(table, role, unit, size, names, ends, empty, difference, remarks, is_assumed)
    wrap = options.wrap if unit == "ticks" else None
    log = Offsets(
        rows.nodes,
        rows.i,
        rows.j,
        offset[rows.kept],
        rows.weight,
        None if time is None else time[rows.kept],
        tuple(rows.notes),
        None if delay is None else delay[rows.kept],
        Origin((REFERENCE,) * is_pair, period=wrap),
    )
    if delay is not None:
        log = replace(log, origin=replace(log.origin, noise_ratio=TWO_WAY_NOISE_RATIO))
    if options.wrap and "time" in table and options.counts_ticks(table, "time"):
        return log.with_time_unwrapped(options.wrap)
    return log


def _ends(table: Table, time: Seconds | None) -> tuple[list[str], Indices, str]:
    """The names, each row's two clocks, and their difference in words."""
    if "i" in table and "j" in table:
        return *table.labels("i", "j"), f"{table.title('i')} minus {table.title('j')}"
    role, *others = [role for role in ("i", "j", "node") if role in table] or [""]
    table.leave_out(*others)
    names, codes = table.labels(role) if role else ([CLOCK], np.zeros((1, len(table.lines)), int))
    if 2 * len(names) > len(table.lines) > 2 and role == "node" and time is not None:
        table.leave_out(role)  # an 'id' that is new in each row only numbers the rows
        return _ends(table, time)
    repeats = time is not None and bool((np.diff(time.floats()) <= 0).any())
    require_one_pair(table, "j" if role == "i" else "i", repeats and not role)
    names = names if REFERENCE in names else [*names, REFERENCE]
    ends = np.array([codes[0], np.full(len(table.lines), names.index(REFERENCE))])
    return names, ends, f"{table.title(role) if role else repr(CLOCK)} minus {REFERENCE!r}"


def _delays(table: Table, default: Fraction, options: LogOptions) -> Floats | None:
    """In the unit of the offsets, unless their heading has one. An empty cell counts as slow."""
    table.leave_out_if_empty("delay")
    if "delay" not in table:
        return None
    if table.headings["delay"].unit in units.COUNTS and options.counts_ticks(table, "delay"):
        size = options.tick or default
    else:
        size = table.size_of_unit("delay", units.SECONDS, default)
    delay = table.seconds("delay", size).floats()
    return np.where(np.isnan(delay), np.nanmax(delay), delay)
