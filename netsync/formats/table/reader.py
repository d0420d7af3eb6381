"""The one table reader: measurements, phases, edge lists, positions and traces all use it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import LATEST_TIME, Seconds
from netsync.core.types import Floats, Indices, Mask
from netsync.formats.table import times, units
from netsync.formats.table.header import LABEL_ROLES, Choices, Roles, Schema, parse_heading
from netsync.formats.table.labels import index_labels, looks_measured
from netsync.formats.table.layout import find_layout, has_header, split_line
from netsync.formats.table.numbers import MISSING, CellError, Notation, find_notation, parse_block
from netsync.formats.table.rows import split_rows
from netsync.formats.table.workbook import NOT_CALCULATED, UNCALCULATED, require_calculated
from netsync.formats.text import Document
from netsync.formats.wording import column_option, counted, listed, on_lines, quoted

_Size = TypeVar("_Size")
_SHARE_ROLES = ("delivery", "loss", "weight")  # whose cells may be percentages
_PERCENT_SIGN = re.compile(r"(?<=[\d.])\s?%")
_SERIAL_OF_2000, _MJD_OF_2040 = 36_526, 66_154  # in days
_SAMPLE_CHARACTERS = 50_000


class Table:
    """A table's columns by role. An empty cell reads as NaN, or among labels as −1."""

    def __init__(self, sheets: Sequence[Document], schema: Schema, choices: Choices | None) -> None:
        document = _choose_sheet(sheets, schema, choices)
        roles = Roles(schema, choices, document.name)
        try:
            layout = find_layout(document, roles)
            columns = roles.assign(layout.header, layout.width)
        except InputError:
            require_calculated(document.text, document.name)  # the likelier cause
            raise
        used = [index for index, _ in columns.values()]
        self._rows = split_rows(document, layout, used, schema.may_have_totals)
        self._separator = layout.separator
        self._blocks = {role: self._rows.blocks[index] for role, (index, _) in columns.items()}
        self.left_out = [
            name or f"column {index + 1}"
            for index, name in enumerate(layout.header or [""] * layout.width)
            if index not in self._rows.blocks and (name or not layout.header)
        ]
        self._document, self._layout = document, layout
        self.declined = set(roles.choices) - roles.named  # roles that the user gave no column
        self.name = document.name
        self.remarks = (*layout.titles, *layout.comments)
        self.has_header = layout.header is not None
        self.headings = {role: heading for role, (_, heading) in columns.items()}
        self.lines = self._rows.lines
        self._notes = [*document.notes, *self._rows.notes]
        if not len(self.lines):
            raise InputError(f"{self.name} has a header but no rows. Check that it is complete.")
        if layout.titles:
            self._notes.append(f"Left out what stands above the table: {listed(layout.titles)}.")
        if commented := self._rows.commented:
            rows = counted(len(commented), "row")
            self._notes.append(f"Left out {rows} marked as a comment ({on_lines(commented)}).")
        if UNCALCULATED in document.text:
            self._require_calculated(layout.header or ())
        for role in [role for role in self.headings if role not in (*LABEL_ROLES, *_SHARE_ROLES)]:
            self._move_unit_to_heading(role)

    def __contains__(self, role: str) -> bool:
        return role in self.headings

    @property
    def notes(self) -> list[str]:
        """What was left out, in sentences."""
        unused = f"Left out the column{'s' * (len(self.left_out) > 1)} {listed(self.left_out)}."
        return [unused, *self._notes] if self.left_out else list(self._notes)

    def leave_out(self, *roles: str) -> None:
        self.left_out += [self.headings.pop(role).text for role in roles if role in self]

    def left_out_samples(self) -> dict[str, list[str]]:
        """The first cells of each column that has no role."""
        layout = self._layout
        lines = self._document.text[layout.start : layout.start + _SAMPLE_CHARACTERS].split("\n")
        rows = [split_line(line, layout.separator) for line in lines[:-1] or lines]
        rows = [row for row in rows if len(row) == layout.width and tuple(row) != layout.header]
        return {
            name or f"column {index + 1}": [row[index] for row in rows if row[0][:1] != "#"]
            for index, name in enumerate(layout.header or [""] * layout.width)
            if index not in self._rows.blocks
        }

    def leave_out_if_empty(self, *roles: str) -> None:
        self.leave_out(*(role for role in roles if role in self and not self._first_cell(role)))

    def one_of(self, one: str, other: str) -> str | None:
        """Whichever of two roles the table has; it may not have both."""
        if one in self and other in self:
            raise InputError(
                f"{self.name} has both {self.title(one)} and {self.title(other)}. "
                f"Choose one, as in {column_option(one, self.headings[one].text)}."
            )
        return one if one in self else other if other in self else None

    def title(self, role: str) -> str:
        """The column, as a message names it."""
        text = self.headings[role].text
        return quoted(text) if self.has_header else text

    def size_of_unit(self, role: str, sizes: Mapping[str, _Size], default: _Size) -> _Size:
        unit = self.headings[role].unit
        if unit is None:
            return default
        if unit not in sizes:
            first_spellings = {size: name for name, size in reversed(list(sizes.items()))}
            raise InputError(
                f"{self.name}: {quoted(unit)} in the heading {self.title(role)} is not a unit for "
                f"'{role}'. Use one of: {', '.join(reversed(first_spellings.values()))}."
            )
        return sizes[unit]

    def labels(self, *roles: str) -> tuple[list[str], Indices]:
        """The names in order of appearance, and for each role a row of indices into them."""
        with self._naming_the_cell(*roles):
            names, codes, notes = index_labels([self._blocks[role] for role in roles], self.name)
        self._notes += notes
        if not self.has_header:
            measured = list(map(looks_measured, names))
            for role, column in zip(roles, codes, strict=True):
                wrong = np.isin(column, np.flatnonzero(measured))
                self.refuse(wrong, role, "could be a name or a value. Add a header.")
        marks = {name[0] for name in names if name[0] in "#%"} if self._rows.commented else ()
        for line, cell in self._rows.commented.items():
            if cell[0] in marks:
                raise InputError(
                    f"{self.name}, line {line}: {quoted(cell)} could begin a comment or be a name. "
                    f"Put the name in quotes, or a space after the comment's {cell[0]}."
                )
        return names, codes

    def cells(self, role: str) -> list[str]:
        """The column as it was typed."""
        return "\0".join(self._blocks[role]).split("\0")

    def numbers(self, role: str) -> Floats:
        values = np.empty(len(self.lines))
        row = 0
        with self._naming_the_cell(role):
            for block in self._blocks[role]:
                parsed = parse_block(block, self._notation, row)[1]
                values[row : row + len(parsed)] = parsed
                row += len(parsed)
        return values

    def has_percentages(self, role: str) -> bool:
        return any("%" in block for block in self._blocks[role])

    def shares(self, role: str) -> Floats:
        """Shares of one. A % counts once, whether the cell has it, or the heading, or both."""
        whole = self.size_of_unit(role, units.PERCENT, 1.0)
        if not self.has_percentages(role):
            return self.numbers(role) / whole
        as_typed = self._blocks[role]
        marked = np.array([bool(_PERCENT_SIGN.search(cell)) for cell in self.cells(role)])
        self._blocks[role] = [_PERCENT_SIGN.sub("", block) for block in as_typed]
        values = self.numbers(role)
        self._blocks[role] = as_typed
        if whole == 1 and marked.any() and (plain := ~marked & (values > 0)).any():
            self._notes.append(
                f"Warning: {self.title(role)} has percentages and plain numbers. The plain ones "
                f"were read as shares of 1 ({on_lines(self.lines[plain])})."
            )
        return np.asarray(values / np.where(marked, 100, whole))

    def seconds(self, role: str, unit: Fraction) -> Seconds:
        with self._naming_the_cell(role):
            return times.parse_seconds(self._blocks[role], self._notation, unit)

    def holds_dates(self, role: str) -> bool:
        return times.holds_dates(self._blocks[role])

    def holds_times_of_day(self, role: str) -> bool:
        return bool(re.match(r"\d\d?:\d\d", self._first_cell(role)))

    def dates(self, *roles: str, day_first: bool | None = None, on: str = "") -> Seconds:
        """Unix times from dates, or from a date and a time of day. `on` is a date for all rows."""
        blocks = self._blocks[roles[0]]
        if on or len(roles) > 1:
            rows = zip(*map(self.cells, roles), strict=True)
            blocks = ["\0".join(times.joined(on, row) for row in rows)]
        with self._naming_the_cell(*roles):
            return times.parse_dates(blocks, day_first)

    def counts_slots(self, role: str) -> bool:
        heading = self.headings[role]
        return heading.unit in units.COUNTS or bool(re.search("slot|tick|^asn$", heading.key))

    def times(self, role: str) -> Seconds:
        """Dates as Unix times, or numbers in the heading's unit and else in seconds."""
        if self.holds_dates(role):
            return self.dates(role)
        heading = self.headings[role]
        if self.counts_slots(role) and heading.unit not in units.SECONDS:
            raise InputError(
                f"{self.name}: the column {self.title(role)} is a count, not a time. "
                f"Convert it to seconds, or leave it out with {column_option(role, '')}."
            )
        if heading.unit in ("utc", "unix"):
            heading = self.headings[role] = replace(heading, unit=None)
        seconds = self.seconds(role, self.size_of_unit(role, units.SECONDS, Fraction(1)))
        if heading.unit is None:
            cure = "Give the unit in the heading, as in 'time (s)' or 'time (ms)'"
            self.refuse(np.abs(seconds.whole) > LATEST_TIME, role, f"cannot be seconds. {cure}.")
            if heading.key in ("date", "datetime"):
                days = (np.abs(seconds.whole) < 1e8) & ~np.isnan(seconds.fraction)
                self.refuse(days, role, f"could be a spreadsheet's count of days. {cure}.")
            whole = seconds.whole[~np.isnan(seconds.fraction)]
            if len(whole) and ((whole >= _SERIAL_OF_2000) & (whole <= _MJD_OF_2040)).all():
                self._notes.append(
                    f"Warning: {self.title(role)} was read as seconds, but could be a count of "
                    "days, as in a spreadsheet or a Modified Julian Date. Head it 'time (d)' or "
                    "'time (s)'."
                )
        return seconds

    def refuse(self, wrong: Mask, role: str, problem: str) -> None:
        """Stop at the first row that is `wrong`. `problem` continues after the cell's text."""
        for row in np.flatnonzero(wrong)[:1].tolist():
            with self._naming_the_cell(role):
                raise CellError(row, f"{quoted(self.cells(role)[row])} {problem}")

    def skip(self, skipped: Mask, reason: str) -> Mask:
        """Count rows as skipped. Returns the others."""
        if skipped.any():
            rows, lines = counted(int(skipped.sum()), "row"), on_lines(self.lines[skipped])
            self._notes.append(f"Skipped {rows} {reason} ({lines}).")
        return ~skipped

    def require_rows(self, kept: Mask) -> None:
        if not kept.any():
            raise InputError(f"{self.name} has no row that can be used. {' '.join(self.notes)}")

    @cached_property
    def _notation(self) -> Notation:
        numeric = [role for role in self.headings if role not in LABEL_ROLES]
        return find_notation([b for role in numeric for b in self._blocks[role]], self._separator)

    def _require_calculated(self, header: Sequence[str]) -> None:
        """A formula without a value matters only in the header, or in a column that is read."""
        if UNCALCULATED in header:
            raise InputError(f"{self.name}: a heading {NOT_CALCULATED}")
        for role in self.headings:
            if UNCALCULATED in (cells := self.cells(role)):
                with self._naming_the_cell(role):
                    raise CellError(cells.index(UNCALCULATED), f"the cell {NOT_CALCULATED}")

    def _first_cell(self, role: str) -> str:
        cells = (cell.strip() for block in self._blocks[role] for cell in block.split("\0"))
        return next((cell for cell in cells if cell.lower() not in MISSING), "")

    def _move_unit_to_heading(self, role: str) -> None:
        """Accept a column of `90°` or `5 ms`, if every cell has the same unit."""
        suffix = re.fullmatch(r"[-+−\d.,]+ ?([^\d\s.,]+)", self._first_cell(role)[:100])
        unit = parse_heading(f"value ({suffix[1]})").unit if suffix else None
        if not suffix or unit is None or unit not in units.KNOWN:
            return
        if not units.are_alike(self.headings[role].unit or unit, unit):
            return
        cells = (cell.strip() for block in self._blocks[role] for cell in block.split("\0"))
        if all(cell.endswith(suffix[1]) or cell.lower() in MISSING for cell in cells):
            ending = re.compile(rf"(?<=[\d.]) ?{re.escape(suffix[1])}")
            self._blocks[role] = [ending.sub("", block) for block in self._blocks[role]]
            self.headings[role] = replace(self.headings[role], unit=unit)

    @contextmanager
    def _naming_the_cell(self, *roles: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            role = roles[error.column]
            column = f"column {self.title(role)}" if self.has_header else self.title(role)
            place = f"{self.name}, line {self.lines[error.row]}, {column}"
            raise InputError(f"{place}: {error.problem}") from None


def _choose_sheet(sheets: Sequence[Document], schema: Schema, choices: Choices | None) -> Document:
    if len(sheets) == 1:
        return sheets[0]
    fitting = [sheet for sheet in sheets if has_header(sheet, Roles(schema, choices, sheet.name))]
    if len(fitting) != 1:
        names = " and ".join(sheet.name for sheet in fitting or sheets)
        raise InputError(f"The table could be in {names}. Save the one you mean as its own file.")
    others = counted(len(sheets) - 1, "other sheet")
    return replace(fitting[0], notes=(f"Left out {others}.",))
