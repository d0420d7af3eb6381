"""Times and dates in a table, kept to the nanosecond however large they are."""

import decimal
import re
from collections.abc import Sequence
from fractions import Fraction
from operator import itemgetter

import numpy as np

from netsync.core.offsets import Seconds
from netsync.core.types import Floats
from netsync.formats.numbers import MISSING, CellError, Notation, parse_block
from netsync.formats.wording import quoted

_LARGEST_SECONDS = 2.0**53  # past this a float cannot hold the whole seconds
_ONE_FLOAT_SECONDS = 1024  # below this, one float is good to a tenth of a picosecond
_ISO_ADVICE = "Write dates as 2024-01-31T12:00:00."
_DATE = re.compile(r"\s*(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[T ,]+(\d\d?:\d\d.*?))?\s*", re.A)


def parse_seconds(blocks: Sequence[str], notation: Notation, unit: Fraction) -> Seconds:
    """Numbers of `unit` seconds. An empty cell has a fraction of NaN."""
    wholes, fractions = [], []
    row = 0
    for block in blocks:
        cells, values = parse_block(block, notation, row)
        for index in np.flatnonzero(np.abs(values) >= _LARGEST_SECONDS / float(unit))[:1]:
            raise CellError(row + index, f"{quoted(cells[index])} is too large. Check its unit.")
        fraction, whole = np.modf(values * unit.numerator / unit.denominator)
        large = np.flatnonzero(np.abs(whole) >= _ONE_FLOAT_SECONDS)
        if len(large):
            cells = cells if len(large) == len(cells) else [cells[k] for k in large.tolist()]
            whole[large], fraction[large] = _split_exactly(cells, values[large], unit)
        wholes.append(whole)
        fractions.append(fraction)
        row += len(values)
    return Seconds(np.concatenate(wholes), np.concatenate(fractions))


def _split_exactly(cells: list[str], values: Floats, unit: Fraction) -> tuple[Floats, Floats]:
    text = "\0".join(cells)
    points = text.count(".")
    plain = points in (0, len(cells)) and "e" not in text.lower() and np.abs(values).max() < 9e18
    if plain and unit.numerator == 1:
        parts = text.replace(".", "\0" + "0.").split("\0")
        integers = np.abs(np.fromiter(map(int, parts[::2] if points else parts), np.int64))
        decimals = np.fromiter(map(float, parts[1::2]), np.float64) if points else 0.0
        seconds, rest = np.divmod(integers, unit.denominator)
        whole = np.copysign(seconds, values)
        fraction = np.copysign((rest + decimals) / unit.denominator, values)
    else:
        with decimal.localcontext(decimal.Context(prec=50)):
            size = decimal.Decimal(unit.numerator) / unit.denominator
            pairs = [divmod(decimal.Decimal(cell) * size, 1) for cell in cells]
        whole, fraction = np.array(pairs, np.float64).T
    carry = np.trunc(fraction)  # 0.99999999999999999 rounds to one
    return whole + carry, fraction - carry


def holds_dates(blocks: Sequence[str]) -> bool:
    cells = (cell for block in blocks for cell in block.split("\0"))
    first = next((cell for cell in cells if cell.strip().lower() not in MISSING), "")
    date = _DATE.fullmatch(first[:100])
    return bool(date and 4 in (len(date[1]), len(date[4]))) or bool(re.search(r"\d[:/]\d", first))


def parse_dates(blocks: Sequence[str]) -> Seconds:
    """Unix times. Dates without a zone are taken as UTC, and may not mix with others."""
    import pandas as pd

    text = "\0".join(blocks)
    cells = text.split("\0")
    # pandas also takes "now" and "2024" for dates, so only whole dates go to it unchecked.
    whole_dates = min(map(len, cells)) >= 10 and set(map(itemgetter(4), cells)) == {"-"}
    if not whole_dates or any(mark in text for mark in ",MmUz"):
        cells = _as_iso(cells)
        text = "\0".join(cells)
    present = np.array(list(map(bool, cells)))
    zones = sum(map(text.count, "Z+-")) - 2 * present.sum()
    if 0 < zones < present.sum():
        row = next(row for row, cell in enumerate(cells) if cell and not _has_zone(cell))
        raise CellError(
            row, f"{quoted(cells[row])} has no time zone, but other rows have one. Add it."
        )
    dates = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce").tz_localize(None)
    for row in np.flatnonzero(dates.isna() & present)[:1].tolist():
        raise CellError(row, f"{quoted(cells[row])} is not a date. {_ISO_ADVICE}")
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[dates.unit]
    whole, rest = np.divmod(dates.to_numpy().view(np.int64), per_second)
    return Seconds(np.where(present, whole, 0.0), np.where(present, rest / per_second, np.nan))


def _has_zone(date: str) -> bool:
    return sum(map(date.count, "Z+-")) > 2


def _as_iso(cells: Sequence[str]) -> list[str]:
    dates: dict[int, re.Match[str]] = {}
    for row, cell in enumerate(cells):
        date = _DATE.fullmatch(cell) if len(cell) < 100 else None
        if date and 4 in (len(date[1]), len(date[4])):
            dates[row] = date
        elif cell.strip().lower() not in MISSING:
            raise CellError(
                row, f"{quoted(cell)} is not a date in digits, with its year. {_ISO_ADVICE}"
            )
    day_first = _is_day_first({row: date for row, date in dates.items() if len(date[1]) < 4})
    iso = [""] * len(cells)
    for row, date in dates.items():
        year, month, day = date.group(
            *((1, 3, 4) if len(date[1]) == 4 else (4, 3, 1) if day_first else (4, 1, 3))
        )
        iso[row] = f"{year}-{month:0>2}-{day:0>2}T{_as_24_hours(date[5] or '00:00')}"
    return iso


def _is_day_first(dates: dict[int, re.Match[str]]) -> bool:
    """Dots mean day first. Otherwise a number past 12 must show it."""
    if all(date[2] == "." for date in dates.values()):
        return True
    day_first, month_first = (any(int(d[part]) > 12 for d in dates.values()) for part in (1, 3))
    if day_first == month_first:
        row, date = next(iter(dates.items()))
        raise CellError(row, f"{quoted(date[0])} could be day first or month first. {_ISO_ADVICE}")
    return day_first


def _as_24_hours(time: str) -> str:
    hour, _, rest = time.upper().replace(",", ".").replace("UTC", "Z").partition(":")
    if rest.endswith(("AM", "PM")) and int(hour) <= 12:
        return f"{int(hour) % 12 + 12 * rest.endswith('PM'):02}:{rest[:-2].strip()}"
    return f"{hour:0>2}:{rest}"
