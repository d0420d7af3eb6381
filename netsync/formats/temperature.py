"""A log of temperature over time, to drive the clocks' rates."""

import math

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats
from netsync.formats.table import units
from netsync.formats.table.header import Choices, Schema
from netsync.formats.table.reader import Table
from netsync.formats.text import PathLike, read_documents

_SCHEMA = Schema(
    roles=("time", "temperature"),
    required=(("time", "temperature"),),
    unnamed={2: ("time", "temperature")},
    cure_unnamed="Add a header that has time and temperature.",
)
_OPTION = "clocks.temperature.time_unit"
_HOTTEST = 200.0  # °C; no crystal runs there, but every room in kelvin does


def read_temperature(
    path: PathLike, *, time_unit: float | None = None, columns: Choices | None = None
) -> tuple[Floats, Floats]:
    """Rising times in seconds from the first row, and the temperatures in °C.

    `time_unit` is the seconds in one unit of the time column. Rows at one time are averaged.
    """
    table = Table(read_documents(path), _SCHEMA, columns)
    zero, degree = table.size_of_unit("temperature", units.CELSIUS, (0.0, 1.0))
    celsius = (table.numbers("temperature") - zero) * degree
    table.refuse(
        (celsius < -273.15) | (celsius > _HOTTEST),
        "temperature",
        "is no temperature for a clock. Correct it, or give the unit as in 'temperature (K)'.",
    )
    whole, fraction, scale = _times(table, time_unit)
    kept = ~(np.isnan(celsius) | np.isnan(fraction))
    table.require_rows(kept)
    whole, fraction = whole[kept], fraction[kept]
    seconds = ((whole - whole[0]) + (fraction - fraction[0])) * scale
    backwards = np.zeros(len(kept), bool)
    backwards[np.flatnonzero(kept)[1:]] = np.diff(seconds) < 0
    table.refuse(backwards, "time", "is earlier than the row before. Sort the rows by time.")
    times, instant = np.unique(seconds, return_inverse=True)
    return times, np.asarray(np.bincount(instant, celsius[kept]) / np.bincount(instant))


def _times(table: Table, time_unit: float | None) -> tuple[Floats, Floats, float]:
    """The times as whole and fraction, and the seconds in one of them."""
    heading = table.headings["time"]
    if time_unit is None:
        if table.counts_slots("time") and heading.unit not in units.SECONDS:
            raise InputError(
                f"{table.name}: the column {table.title('time')} is a count, not seconds. "
                f'Give the length of one, as in {_OPTION} = "10 ms".'
            )
        time = table.times("time")
        return time.whole, time.fraction, 1.0
    if not 0 < time_unit < 1e100:
        raise InputError(f"{_OPTION} must be a time above zero, not {time_unit}.")
    stated = units.SECONDS.get(heading.unit or "", time_unit)
    if table.holds_dates("time") or not math.isclose(stated, time_unit):
        raise InputError(
            f"{table.name}: the column {table.title('time')} has a unit of its own. "
            f"Remove {_OPTION}."
        )
    count = table.seconds("time", units.SECONDS["s"])
    return count.whole, count.fraction, time_unit
