"""Cutting the rows of a table into columns of text, a block at a time."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from netsync.core import limits
from netsync.core.types import Indices
from netsync.formats.table.layout import COMMENT, FILLER, SPACES, Layout, split_line
from netsync.formats.table.numbers import is_number
from netsync.formats.text import Document
from netsync.formats.wording import counted, on_lines, quoted

_BLOCK_CHARACTERS = 1 << 15  # small enough to stay in the processor's cache
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|mean|average)\W*")
_DATE_THEN_TIME = re.compile(r"(\d{4}-\d\d-\d\d) (?=\d\d?:\d\d)")


@dataclass
class Rows:
    # By column index, blocks of cells joined by NUL: a fifth of the memory of a string a cell.
    blocks: dict[int, list[str]]
    lines: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    commented: dict[int, str] = field(default_factory=dict)  # by line, comments shaped like rows
    notes: list[str] = field(default_factory=list)


def split_rows(document: Document, layout: Layout, columns: Iterable[int], totals: bool) -> Rows:
    return _Splitter(document, layout, columns, totals).split()


def _unquoted(column: str) -> str:
    """The column without its quotes if every cell stands in a pair, as R writes names."""
    if len(column) > 1 and column[0] == column[-1] == '"':
        inner = column[1:-1]
        if inner.count('"\0"') == inner.count("\0"):
            return inner.replace('"\0"', "\0")
    return column


class _Splitter:
    def __init__(
        self, document: Document, layout: Layout, columns: Iterable[int], totals: bool
    ) -> None:
        self.document = document
        self.layout = layout
        self.rows = Rows({column: [] for column in columns})
        ignored = f"{COMMENT}|{FILLER}"
        if layout.header_text:
            ignored += rf"|(?P<header>(?i:{re.escape(layout.header_text.strip())}))[ \t]*$"
        ignored = rf"[ \t]*+(?:{ignored})"
        self.is_ignored = re.compile(ignored).match
        self.has_ignored = re.compile(rf"(?m)\n{ignored}").search
        self.totals = totals
        self.attributes = 0
        self.headers: list[int] = []

    def split(self) -> Rows:
        number = self.document.text.count("\n", 0, self.layout.start) + 1
        numbered = [self.rows.lines]
        count = 0
        for block, is_last in self._blocks():
            numbers = np.arange(number, number + block.count("\n") + 1)
            number += len(numbers)
            columns = None if is_last else self._plain_columns(block, len(numbers))
            if columns is None:
                rows, numbers = self._rows(block, numbers, is_last)
                columns = ["\0".join(map(itemgetter(column), rows)) for column in self.rows.blocks]
            if len(numbers):
                for blocks, cells in zip(self.rows.blocks.values(), columns, strict=True):
                    blocks.append(cells)
                numbered.append(numbers)
            count += len(numbers)
            limits.require_within(
                count, limits.MAX_LINKS, "rows", self.document.name, "Use a part of the table."
            )
        if self.headers:
            self.rows.notes.append(f"Left out the repeated header ({on_lines(self.headers)}).")
        if self.attributes:
            self.rows.notes.append(f"Left out the attributes of {counted(self.attributes, 'row')}.")
        self.rows.lines = np.concatenate(numbered)
        return self.rows

    def _blocks(self) -> Iterator[tuple[str, bool]]:
        text, start = self.document.text, self.layout.start
        tail = text[-4096:]
        stop = self._end_of_line(len(text) - len(tail) + len(tail.rstrip(" \t\n,;")))
        while start < stop:
            end = self._end_of_line(start + _BLOCK_CHARACTERS)
            quotes = text.count('"', start, end)
            for _ in range(1000):  # a quoted cell may run over several lines
                if quotes % 2 == 0 or end >= stop:
                    break
                previous, end = end, self._end_of_line(end + 1)
                quotes += text.count('"', previous, end)
            end = stop if end + 256 > stop else end  # a row of totals never stands alone
            yield text[start:end], end == stop
            start = end + 1

    def _end_of_line(self, position: int) -> int:
        end = self.document.text.find("\n", position)
        return len(self.document.text) if end < 0 else end

    def _plain_columns(self, block: str, rows: int) -> list[str] | None:
        """The quick way, for a block of nothing but full rows of simple cells: one split."""
        if "#" in block or "{" in block or self.has_ignored("\n" + block):
            return None
        separator, step = self.layout.separator, self.layout.width + 1
        ended = (block + "\n").replace("\n", f"{separator}\0{separator}").removesuffix(separator)
        cells = ended.split(None if separator == SPACES else separator)
        if cells[step - 1 :: step] != ["\0"] * rows or len(cells) != step * rows:
            return None
        if '"' not in block:
            return ["\0".join(cells[column::step]) for column in self.rows.blocks]
        columns = [_unquoted("\0".join(cells[column::step])) for column in range(step - 1)]
        if any('"' in column for column in columns):
            return None
        return [columns[column] for column in self.rows.blocks]

    def _rows(self, block: str, numbers: Indices, is_last: bool) -> tuple[list[list[str]], Indices]:
        lines = block.split("\n")
        if self.has_ignored("\n" + block):
            lines, numbers = self._without_ignored(lines, numbers)
        rows, numbers = self._cells(block, lines, numbers)
        if is_last and self.totals and len(rows) > 1 and self._is_total(rows[-1]):
            self.rows.notes.append(f"Left out the row of totals on line {numbers[-1]}.")
            return rows[:-1], numbers[:-1]
        return rows, numbers

    def _without_ignored(self, lines: list[str], numbers: Indices) -> tuple[list[str], Indices]:
        kept = []
        for index, line in enumerate(lines):
            if not (ignored := self.is_ignored(line)):
                kept.append(index)
            elif ignored.lastgroup == "header":
                self.headers.append(numbers[index])
            elif re.match(r"\s*[#%]\w", line):
                cells = split_line(line, self.layout.separator)
                if len(cells) == self.layout.width:
                    self.rows.commented[int(numbers[index])] = cells[0]
        return [lines[index] for index in kept], numbers[kept]

    def _cells(
        self, block: str, lines: list[str], numbers: Indices
    ) -> tuple[list[list[str]], Indices]:
        if self.layout.separator != SPACES:
            rows, starts = self._separated(lines, numbers)
        elif any(mark in block for mark in '"#{'):
            rows, starts = [split_line(line, SPACES) for line in lines], range(len(lines))
        else:
            rows, starts = list(map(str.split, lines)), range(len(lines))
        if set(map(len, rows)) != {self.layout.width} or "{" in block:
            rows = [
                self._fitted(row, lines[start], numbers[start])
                for row, start in zip(rows, starts, strict=True)
            ]
        return rows, numbers if len(rows) == len(lines) else numbers[list(starts)]

    def _separated(
        self, lines: list[str], numbers: Indices
    ) -> tuple[list[list[str]], range | list[int]]:
        """The rows, and the index of the line on which each starts."""
        separator = self.layout.separator
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
            if len(rows) == len(lines):
                return rows, range(len(lines))
        except csv.Error:
            pass
        # Spaces after a closing quote are harmless, but a strict reader refuses them.
        tidy = (re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) + "\n" for line in lines)
        reader = csv.reader(tidy, delimiter=separator, skipinitialspace=True, strict=True)
        rows, starts = [], [0]
        try:
            for row in reader:
                # A stray quote swallows whole rows, where a real cell only has line breaks.
                if any("\n" in c and c.count(separator) >= self.layout.width - 1 for c in row):
                    raise csv.Error
                rows.append(row)
                starts.append(reader.line_num)
        except csv.Error:
            raise self.document.error(
                numbers[starts[-1]],
                "a quote is not closed where its cell ends. Close it, or remove it.",
            ) from None
        return rows, starts[:-1]

    def _fitted(self, row: list[str], line: str, number: int) -> list[str]:
        """The row at the width of the table, where that leaves no doubt about any cell."""
        width, separator = self.layout.width, self.layout.separator
        if separator == SPACES and row and row[-1].startswith("{") and row[-1].endswith("}"):
            if re.search(r"sigma|delivery|loss", row[-1]):
                raise self.document.error(
                    number, "attributes in braces are not read. Write them as named columns."
                )
            self.attributes += row.pop() != "{}"
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            return self._narrowed(row, line, number)
        if separator == SPACES and max(self.rows.blocks) < len(row) < width:
            raise self.document.error(
                number,
                f"the row has {len(row)} of {width} cells, and spaces do not show which is "
                "missing. Fill it with NA, or separate the cells with commas.",
            )
        if len(row) == 1 and self._has_other_separator(row[0]):
            raise self.document.error(
                number, f"{quoted(line)} is not separated as the other rows are. Make it match."
            )
        return row[:width] + [""] * (width - len(row))

    def _has_other_separator(self, cell: str) -> bool:
        words = cell.split()
        spaced = len(words) == self.layout.width and is_number(words[-1])
        return spaced or any(cell.count(mark) == self.layout.width - 1 for mark in "\t;,")

    def _narrowed(self, row: list[str], line: str, number: int) -> list[str]:
        width, separator = self.layout.width, self.layout.separator
        readings = [split_line(re.sub(r"\s#.*", "", line), separator)]
        if separator == SPACES:
            readings += [_DATE_THEN_TIME.sub(r"\1T", line).split(), split_line(line, SPACES * 2)]
        for cells in readings:
            if len(cells) == width:
                return cells
        mark = {SPACES: "space", ",": "comma"}.get(separator, "separator")
        raise self.document.error(
            number,
            f"{quoted(line)} has {len(row)} cells, but the table has {width} columns. "
            f"Put quotes around a cell that holds a {mark}, or name every column in a header.",
        )

    def _is_total(self, row: list[str]) -> bool:
        first = next((cell.strip() for cell in row if cell.strip()), "")
        if not _TOTAL.fullmatch(first):
            return False
        return self.document.text.count(first, self.layout.start) == 1  # else it is a node
