"""Which kind of measurement table a file holds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from netsync.core.errors import InputError
from netsync.formats.logs import broadcasts, exchanges
from netsync.formats.matrices.table import refuse_as_measurements
from netsync.formats.table.header import Choices, Roles, Schema, parse_heading, role_called
from netsync.formats.table.layout import find_layout, has_header, split_line
from netsync.formats.table.numbers import is_number
from netsync.formats.table.reader import Table
from netsync.formats.text import Document
from netsync.formats.wording import column_option, counted

_LINKS = Schema(
    roles=("i", "j", "phase", "offset", "weight", "sigma", "time", "day", "delay"),
    required=(("i", "j", "phase"), ("i", "j", "offset")),
    unnamed={3: ("i", "j", "phase")},
    cure_unnamed="Add a header such as i,j,phase,weight or time,offset, or number the columns "
    f"after the third, as in {column_option('weight', 4)}.",
)
_SERIES = Schema(
    roles=(*_LINKS.roles, "node"),
    required=tuple((when, what) for when in ("time", "day") for what in ("offset", "phase")),
    unnamed={2: ("time", "offset")},
    cure_unnamed="Add a header such as time,offset.",
)
_FREQUENCIES = Schema(
    roles=("i", "j", "node", "frequency", "time", "day"),
    required=(("time", "frequency"), ("day", "frequency")),
    unnamed={2: ("time", "frequency")},
    cure_unnamed="Add a header such as time,frequency.",
)
_SAMPLE_LINES = 50


def choose_schema(
    sheets: Sequence[Document], columns: Choices | None, is_frequency: bool, has_interval: bool
) -> Schema:
    """The first kind whose header the file has; else the one that the options or the rows imply."""
    series, frequencies = _SERIES, _FREQUENCIES
    if has_interval:
        series = replace(series, required=(*series.required, ("offset",), ("phase",)))
        frequencies = replace(frequencies, required=(*frequencies.required, ("frequency",)))
    kinds = [_LINKS, exchanges.SCHEMA, series, frequencies, broadcasts.SCHEMA]
    kinds = [frequencies] if is_frequency else kinds
    usable = [kind for kind in kinds if all(role_called(role, kind) for role in columns or ())]
    for kind in usable:
        if any(has_header(sheet, Roles(kind, columns, sheet.name)) for sheet in sheets):
            return kind
    if not columns:
        refuse_as_measurements(sheets[0])
    if _LINKS not in usable:
        return (usable or kinds)[0]
    return series if series in usable and _is_one_series(sheets[0], columns) else _LINKS


def names_both_ends(columns: Choices | None) -> bool:
    chosen = _by_role(columns)
    return bool(chosen.get("i") and chosen.get("j"))


def require_known_ends(table: Table, columns: Choices | None) -> None:
    """Without a header, the first two columns are nodes only if every other has its role."""
    chosen = _by_role(columns)
    guessed = [role for role in ("i", "j") if role in table and role not in chosen]
    if guessed and not table.has_header and table.left_out:
        width = counted(len(table.left_out) + len(table.headings), "column")
        raise InputError(
            f"{table.name} has {width} and no header, so nothing says which hold the nodes. Number "
            "them, as in --column i=1 --column j=2. If all rows are of one pair, give --column i= "
            "and number the time."
        )


def _by_role(columns: Choices | None) -> dict[str | None, str]:
    return {role_called(role, _SERIES): str(name).strip() for role, name in (columns or {}).items()}


def _is_one_series(document: Document, columns: Choices | None) -> bool:
    chosen = _by_role(columns)
    if chosen.get("j"):
        return False
    if "" in (chosen.get("i"), chosen.get("j")):
        return True
    values = [parse_heading(chosen.get(role, "")).key for role in ("time", "offset", "phase")]
    if {"1", "2"} & set(values):
        return True
    layout = find_layout(document, Roles(_LINKS, columns, document.name))
    if layout.header:  # it lacks a column, and the message should ask for the right one
        named = {role_called(parse_heading(cell).key, _LINKS) for cell in layout.header}
        is_timed = layout.width == 2 or bool(named & {"time", "day"})
        return is_timed and not (named & {"i", "j"} or chosen.get("i"))
    if layout.width != 2:
        return False
    # Two columns of numbers, the first of which rises. A list of links has only whole numbers.
    lines = (line[0] for _, line in document.lines() if line.start() >= layout.start)
    rows = [split_line(line, layout.separator) for line in islice(lines, _SAMPLE_LINES)]
    rows = [row for row in rows if len(row) > 1 and is_number(row[1])]
    is_new = len({row[0] for row in rows}) == len(rows) > 1
    is_timed = all(row[0][:1].isdigit() for row in rows)
    return is_new and is_timed and not all(row[1].isdecimal() for row in rows)
