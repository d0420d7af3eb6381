"""Times and dates in a table, kept to the nanosecond however large they are."""

import decimal
import re
from collections.abc import Sequence
from fractions import Fraction
from operator import itemgetter

import numpy as np

from netsync.core.offsets import Seconds
from netsync.core.types import Floats
from netsync.formats.table.numbers import MISSING, CellError, Notation, parse_block
from netsync.formats.wording import quoted

_LARGEST_SECONDS = 2.0**53  # past this a float cannot hold the whole seconds
_ONE_FLOAT_SECONDS = 1024  # below this, one float is good to a tenth of a picosecond
_ISO_ADVICE = "Write dates as 2024-01-31T12:00:00."
_DATE = re.compile(r"\s*(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[T ,]+(\d\d?:\d\d.*?))?\s*", re.A)


def parse_seconds(blocks: Sequence[str], notation: Notation, unit: Fraction) -> Seconds:
    """Numbers of `unit` seconds. An empty cell has a fraction of NaN."""
    pieces = []
    row = 0
    for block in blocks:
        pieces.append(_split_plain(block, notation, unit) or _split(block, notation, unit, row))
        row += len(pieces[-1][0])
    whole, fraction = map(np.concatenate, zip(*pieces, strict=True))
    carry = np.nan_to_num(np.trunc(fraction))  # 0.99999999999999999 rounds to one
    return Seconds(whole + carry, fraction - carry)


def _split(block: str, notation: Notation, unit: Fraction, row: int) -> tuple[Floats, Floats]:
    tidied, values = parse_block(block, notation, row)
    cells = tidied.split("\0")
    for index in np.flatnonzero(np.abs(values) >= _LARGEST_SECONDS / float(unit))[:1]:
        raise CellError(row + index, f"{quoted(cells[index])} is too large. Check its unit.")
    fraction, whole = np.modf(values * unit.numerator / unit.denominator)
    if large := np.flatnonzero(np.abs(whole) >= _ONE_FLOAT_SECONDS).tolist():
        with decimal.localcontext(decimal.Context(prec=50)):
            size = decimal.Decimal(unit.numerator) / unit.denominator
            pairs = [divmod(decimal.Decimal(cells[index]) * size, 1) for index in large]
        whole[large], fraction[large] = np.array(pairs, np.float64).T
    return whole, fraction


def _split_plain(block: str, notation: Notation, unit: Fraction) -> tuple[Floats, Floats] | None:
    """The quick way for Unix times: digits, with a decimal mark in every cell or in none."""
    if unit.numerator != 1 or not block[:5].isdigit() or not block.isascii():
        return None
    text = block.encode() + b"\0"
    mark = (notation.decimal_mark or "\0").encode()
    pattern = mark + b"\0" if mark != b"\0" and mark in text else b"\0"
    if text.translate(None, b"0123456789") != pattern * text.count(0):
        return None
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) < ord("0"))
    digits = np.diff(ends, prepend=-1) - 1
    if digits.min() < 1 or digits.max() > 19:
        return None
    numbers = np.fromstring(
        text.translate(bytes.maketrans(mark + b"\0", b"  ")), np.uint64, sep=" "
    )
    seconds, rest = np.divmod(numbers[:: len(pattern)], np.uint64(unit.denominator))
    decimals = numbers[1::2] / 10.0 ** digits[1::2] if len(pattern) == 2 else 0.0
    if seconds.max() >= _LARGEST_SECONDS:
        return None
    return seconds.astype(np.float64), (rest + decimals) / unit.denominator


def holds_dates(blocks: Sequence[str]) -> bool:
    cells = (cell for block in blocks for cell in block.split("\0"))
    first = next((cell for cell in cells if cell.strip().lower() not in MISSING), "")
    date = _DATE.fullmatch(first[:100])
    return bool(date and 4 in (len(date[1]), len(date[4]))) or bool(re.search(r"\d[:/]\d", first))


def joined(date: str, cells: Sequence[str]) -> str:
    """A date and a time of day as one cell, which is empty if either is."""
    parts = [cell.strip() for cell in cells]
    if any(part.lower() in MISSING for part in parts):
        return ""
    # A spreadsheet's dates come with a time of midnight.
    first = date or re.sub(r"[T ]00:00(:00)?$", "", parts[0])
    return f"{first} {parts[-1].zfill(8) if parts[-1].count(':') == 2 else parts[-1]}"


def parse_dates(blocks: Sequence[str], day_first: bool | None = None) -> Seconds:
    """Unix times. Dates without a zone are taken as UTC, and may not mix with others."""
    import pandas as pd

    text = "\0".join(blocks)
    cells = text.split("\0")
    # pandas also takes "now" and "2024" for dates, so only whole dates go to it unchecked.
    whole_dates = min(map(len, cells)) >= 10 and set(map(itemgetter(4), cells)) == {"-"}
    if not whole_dates or any(mark in text for mark in ",MmUz"):
        cells = _as_iso(cells, day_first)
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


def _as_iso(cells: Sequence[str], day_first: bool | None) -> list[str]:
    dates: dict[int, re.Match[str]] = {}
    for row, cell in enumerate(cells):
        date = _DATE.fullmatch(cell) if len(cell) < 100 else None
        if date and 4 in (len(date[1]), len(date[4])):
            dates[row] = date
        elif cell.strip().lower() not in MISSING:
            raise CellError(
                row, f"{quoted(cell)} is not a date in digits, with its year. {_ISO_ADVICE}"
            )
    if day_first is None:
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
        cure = f"{_ISO_ADVICE} For a clock log, --date-order dmy or mdy will also do."
        raise CellError(row, f"{quoted(date[0])} could be day first or month first. {cure}")
    return day_first


def _as_24_hours(time: str) -> str:
    hour, _, rest = time.upper().replace(",", ".").replace("UTC", "Z").partition(":")
    if rest.endswith(("AM", "PM")) and int(hour) <= 12:
        return f"{int(hour) % 12 + 12 * rest.endswith('PM'):02}:{rest[:-2].strip()}"
    return f"{hour:0>2}:{rest}"
