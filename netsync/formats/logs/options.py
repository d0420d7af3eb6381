"""What a user may have to say about a log, because the file does not."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Self

from netsync.core.errors import InputError
from netsync.core.units import positive_time
from netsync.formats.table import units
from netsync.formats.table.reader import Table

_DATE_ORDERS = {"dmy": True, "mdy": False}


@dataclass(frozen=True)
class LogOptions:
    interval: float | None = None  # between readings that have no times
    tick: Fraction | None = None
    counter_bits: int | None = None
    day_first: bool | None = None
    nominal: float | None = None  # Hz

    @classmethod
    def parse(
        cls,
        interval: float | str | None,
        tick: float | str | None,
        counter_bits: int | None,
        date_order: str | None,
        nominal: float | str | None,
    ) -> Self:
        if counter_bits is not None:
            if not isinstance(counter_bits, Integral) or not 8 <= counter_bits <= 64:
                raise InputError(f"counter-bits: {counter_bits!r} is no width. Give 8 to 64.")
            if tick is None:
                raise InputError('counter-bits: give the tick too, as in --tick "32768 Hz".')
        if date_order is not None and str(date_order).lower() not in _DATE_ORDERS:
            raise InputError(f"date-order: {date_order!r} is unknown. Choose dmy or mdy.")
        if nominal is not None and not str(nominal).lower().endswith("hz"):
            nominal = f"{nominal} Hz"
        return cls(
            None if interval is None else positive_time(interval, "interval"),
            None if tick is None else _as_ratio(positive_time(tick, "tick")),
            None if counter_bits is None else int(counter_bits),
            None if date_order is None else _DATE_ORDERS[date_order.lower()],
            None if nominal is None else float(1 / _as_ratio(positive_time(nominal, "nominal"))),
        )

    @property
    def wrap(self) -> float | None:
        """The seconds after which the counter starts over."""
        if self.tick is None or self.counter_bits is None:
            return None
        return float(self.tick * 2**self.counter_bits)

    def counts_ticks(self, table: Table, role: str) -> bool:
        """Whether a column is headed as ticks; or, given a tick, none is and this has no unit."""
        headed = {name for name in table.headings if _is_headed_as_count(table, name)}
        if role in headed and self.tick is None:
            raise InputError(
                f"{table.name}: the column {table.title(role)} is a count, not a time. Give the "
                'length of one, as in --tick "32768 Hz", and --counter-bits if the counter wraps.'
            )
        is_bare = table.headings[role].unit is None and not table.holds_dates(role)
        return self.tick is not None and (role in headed or (is_bare and not headed))


def _as_ratio(seconds: float) -> Fraction:
    """One over a whole frequency, if that is what the float stands for."""
    hertz = round(1 / seconds)
    return Fraction(1, hertz) if hertz and 1 / hertz == seconds else Fraction(repr(seconds))


def _is_headed_as_count(table: Table, role: str) -> bool:
    unit = table.headings[role].unit
    return table.counts_slots(role) and unit not in (*units.SECONDS, "ppm", "ppb")
