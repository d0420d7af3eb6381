"""When each row of a table was measured."""

from fractions import Fraction

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Seconds
from netsync.core.types import Floats, Indices
from netsync.core.units import format_time
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.rows import from_mjd
from netsync.formats.table.reader import Table
from netsync.formats.wording import column_option

_DAY = Fraction(86_400)
_SERIAL_OF_1970 = 25_569  # as spreadsheets count days
_AS_SERIAL = ("serial", "excel", "spreadsheet")
_FIRST_DAY, _LAST_DAY = 25_569, 80_000
_MJD_OF_2000 = 51_544  # as a spreadsheet's date this is in 2041
_OUT_OF_ORDER = 0.05  # of a wrap; a reading may be this much before the one above it


def read_times(table: Table, options: LogOptions) -> tuple[Seconds, str] | None:
    """The rows' times, and how they were read. Dates become Unix times."""
    table.leave_out_if_empty("time", "day")
    if "time" not in table:
        if "day" in table and ("mjd" in table.headings["day"].key or table.holds_dates("day")):
            days, form = read_time_column(table, "day", options)
            if table.left_out and not (np.nan_to_num(days.floats()) % float(_DAY)).any():
                form += ", in whole days (name any time of day with --column time=NAME)"
            return days, form
        table.leave_out("day")
        return None
    if "day" in table:
        if (joined := _day_and_time(table, options)) is not None:
            return joined, f"{table.title('day')} and {table.title('time')} are the date and time"
        table.leave_out("day")
    return read_time_column(table, "time", options)


def read_time_column(table: Table, role: str, options: LogOptions) -> tuple[Seconds, str]:
    heading, title = table.headings[role], table.title(role)
    if table.holds_dates(role):
        return table.dates(role, day_first=options.day_first), f"{title} is a date"
    if heading.unit == "mjd" or ("mjd" in heading.key and heading.unit in (None, "d", "utc")):
        return from_mjd(table.seconds(role, _DAY)), f"{title} is a Modified Julian Date"
    if heading.unit in _AS_SERIAL:
        return _from_serial(table.seconds(role, _DAY)), f"{title} is a spreadsheet's date"
    if options.counts_ticks(table, role):
        assert options.tick is not None
        return table.seconds(role, options.tick), f"{title} is in ticks"
    if heading.unit is None and heading.key in ("date", "datetime", "day"):
        days = table.numbers(role)
        if not ((days < _FIRST_DAY) | (days > _LAST_DAY)).any():
            # Either way these are days, so a wrong choice would move only the dates.
            if not (days < _MJD_OF_2000).any():
                return from_mjd(table.seconds(role, _DAY)), f"{title} is a Modified Julian Date"
            return _from_serial(table.seconds(role, _DAY)), f"{title} is a spreadsheet's date"
    seconds = table.times(role)
    return seconds, f"{title} is in {table.headings[role].unit or 's'}"


def evenly_spaced(link: Indices, interval: float) -> tuple[Seconds, str]:
    """Times for a table without them: each link's rows follow one another at the interval."""
    order = np.argsort(link, kind="stable")
    place = np.empty(len(link))
    place[order] = np.arange(len(link)) - np.searchsorted(link[order], link[order])
    time = Seconds.of(place * interval)
    return time, f"the rows are {format_time(interval)} apart"


def no_times(table: Table) -> InputError:
    return InputError(
        f"{table.name} has no times. Give the time between its rows, as in --interval 1s, or name "
        f"the column with {column_option('time')}."
    )


def wraps_counted(clock: Indices, reading: Floats, wrap: float) -> Floats:
    """The seconds to add to each reading of a counter. Each clock's readings are in order."""
    order = np.argsort(clock, kind="stable")
    same = np.diff(clock[order]) == 0
    turns = np.concatenate(
        [[0], np.cumsum(same * np.ceil(-np.diff(reading[order]) / wrap - _OUT_OF_ORDER))]
    )
    added = np.empty(len(clock))
    added[order] = wrap * (turns - turns[np.searchsorted(clock[order], clock[order])])
    return added


def _from_serial(days: Seconds) -> Seconds:
    return Seconds(days.whole - _SERIAL_OF_1970 * float(_DAY), days.fraction)


def _day_and_time(table: Table, options: LogOptions) -> Seconds | None:
    """The two columns as one, unless `time` is whole without the day."""
    if table.holds_times_of_day("time"):
        if table.holds_dates("day"):
            return table.dates("day", "time", day_first=options.day_first)
        days = read_time_column(table, "day", options)[0]
        since = table.dates("time", on="1970-01-01")
        return Seconds.from_sum(days.whole + since.whole, days.fraction + since.fraction)
    if table.holds_dates("time") or table.headings["time"].unit not in (None, "s", "sec", "utc"):
        return None
    since = table.seconds("time", Fraction(1))
    past_midnight = since.floats()
    if ((past_midnight < 0) | (past_midnight > float(_DAY) + 1)).any():
        return None
    # Seconds of the day show themselves by falling as the day changes.
    cells = np.array(table.cells("day"))
    if not ((cells[1:] != cells[:-1]) & (np.diff(past_midnight) < 0)).any():
        return None
    if table.holds_dates("day") or table.headings["day"].key != "day":
        days = read_time_column(table, "day", options)[0]
    else:
        days = table.seconds("day", _DAY)
    if (np.nan_to_num(days.floats()) % float(_DAY)).any():
        return None
    return Seconds.from_sum(days.whole + since.whole, days.fraction + since.fraction)
