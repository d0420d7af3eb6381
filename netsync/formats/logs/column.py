"""A single column of offsets or frequencies, read at even intervals."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.formats.logs.frequency import FREQUENCY_UNITS, from_frequencies, looks_like_hertz
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.rows import CLOCK, REFERENCE, against_one, described, with_origin
from netsync.formats.table import units
from netsync.formats.table.header import Heading, names_a_quantity, parse_heading
from netsync.formats.table.numbers import MISSING, CellError, find_notation, is_number, parse_block
from netsync.formats.table.times import parse_seconds
from netsync.formats.text import Document
from netsync.formats.wording import counted, listed, quoted, unit_option

_SAMPLE_LINES = 100
_MOST_TITLES = 20
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|```|[-=]{3}")
_PADDING = ' \t",;\xa0'
_UNITS = (*units.SECONDS, *FREQUENCY_UNITS, "ticks")
_NO_READING = {"nan", *MISSING}


def is_one_column(document: Document) -> bool:
    cells = [cell for _, cell in islice(_cells(document), _SAMPLE_LINES)]
    rows = cells[_title_count(cells) :]
    numbers = [cell for cell in rows if is_number(cell)]
    # Under a header such as time,offset, 1,5 is two cells and not a number with a decimal comma.
    titles = cells[: len(cells) - len(rows)]
    could_split = "," in "".join(titles[-1:]) or "." in "".join(numbers)
    is_pair = could_split and all("," in cell for cell in numbers)
    filled = [cell for cell in rows if cell.lower() not in _NO_READING]
    return len(numbers) > max(1, 0.9 * len(filled) - 1) and not is_pair


def read_column(document: Document, unit: str | None, options: LogOptions) -> Offsets:
    if options.interval is None:
        raise InputError(
            f"{document.name} is a single column, without times. Give the time between its "
            "readings, as in --interval 1s."
        )
    lines, cells = zip(*_cells(document), strict=True)
    titles = cells[: _title_count(list(cells[:_SAMPLE_LINES]))]
    block = re.sub(r"(?i)\bnan\b", "NA", "\0".join(cells[len(titles) :]))
    notation = find_notation([block], ";")
    heading = _heading(titles)
    stated = heading.unit if heading.unit in _UNITS else None
    if unit and stated and units.SECONDS.get(stated, stated) != _size_or_name(unit):
        raise InputError(
            f"{document.name}: the unit {quoted(unit)} contradicts the heading "
            f"{quoted(heading.text)}. Remove the option, or correct the heading."
        )
    unit = (unit or stated or ("ticks" if options.tick else "")).lower()
    notes = list(document.notes)
    if titles:
        notes.append(f"Took {listed(titles)} for the heading.")
    if skipped := lines[-1] - lines[len(titles)] + 1 - len(lines[len(titles) :]):
        notes.append(
            f"Warning: {counted(skipped, 'line')} among the readings without a value took no time. "
            "Write NA where a reading is missing."
        )
    try:
        values = parse_block(block, notation, 0)[1]
        if missing := int(np.isnan(values).sum()):
            notes.append(f"The column has a gap for {counted(missing, 'missing reading')}.")
        if not unit and (options.nominal or _is_frequency(document, heading.key, values)):
            return from_frequencies(values, None, None, options, document.name, notes)
        if unit in FREQUENCY_UNITS:
            return from_frequencies(values, None, unit, options, document.name, notes)
        size = options.tick if unit == "ticks" else units.SECONDS.get(unit or "s")
        if size is None or (heading.unit and not unit):
            raise InputError(
                f"{document.name}: {quoted(unit or heading.unit)} is no unit of time or frequency "
                f'that is known. Give one as in {unit_option("ns")}, or as in --tick "32768 Hz".'
            )
        offset = parse_seconds([block], notation, size)
    except CellError as error:
        problem = error.problem.replace("leave the cell empty to skip the row", "write NA")
        raise document.error(lines[len(titles) + error.row], problem) from None
    if not unit:
        notes.append(
            f"Warning: {document.name} does not say that its values are offsets in s. State the "
            "unit, as in --unit s, --unit ns, --unit Hz or --unit fractional."
        )
    time = Seconds.of(np.arange(len(values)) * options.interval)
    log = against_one([CLOCK], None, REFERENCE, offset, time)
    log = with_origin(log, period=options.wrap if unit == "ticks" else None)
    meaning = (
        f"{CLOCK!r} minus {REFERENCE!r} in {unit or 's'}, {format_time(options.interval)} apart"
    )
    return described(log, ~np.isnan(values), document.name, meaning, notes)


def _cells(document: Document) -> Iterator[tuple[int, str]]:
    for number, line in document.lines():
        cell = line[0].strip(_PADDING)
        if cell and not _COMMENT.match(cell):
            yield number, cell


def _title_count(cells: list[str]) -> int:
    """How many lines stand above the first reading. Only its unit may follow a heading."""
    for index, cell in enumerate(cells[:_MOST_TITLES]):
        if is_number(cell):
            break
        if names_a_quantity(cell):
            return index + 1 + any(map(_as_unit, cells[index + 1 : index + 2]))
    readings = (k for k, cell in enumerate(cells) if is_number(cell) or cell.lower() in _NO_READING)
    return min(next(readings, len(cells)), _MOST_TITLES)


def _heading(titles: Sequence[str]) -> Heading:
    if titles and (unit := _as_unit(titles[-1])):
        return parse_heading(f"{''.join(titles[-2:-1]) or 'value'} ({unit})")
    return parse_heading("".join(titles[-1:]))


def _as_unit(cell: str) -> str | None:
    unit = parse_heading(f"value ({cell.strip('()[]')})").unit
    return unit if unit in _UNITS else None


def _size_or_name(unit: str) -> object:
    return units.SECONDS.get(unit.lower(), unit.lower())


def _is_frequency(document: Document, heading: str, values: Floats) -> bool:
    if re.search("offset|phase", heading) and "freq" not in heading:
        return False
    words = document.text[:2000].lower()
    says_so = "freq" in heading or ("freq" in words and not re.search("phase|offset", words))
    return says_so or looks_like_hertz(values)
