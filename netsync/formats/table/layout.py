"""Where a table begins and what separates its cells, judged from its first lines."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from netsync.core.errors import InputError
from netsync.formats.kinds import require_table
from netsync.formats.table.header import Roles, names_a_quantity
from netsync.formats.table.numbers import is_number
from netsync.formats.text import Document
from netsync.formats.wording import quoted

SPACES = " "
COMMENT = r'(?:#|%|//|"#[^"\n]*"[",;\t ]*$)'  # the last as a spreadsheet saves a comment
FILLER = r'(?:[-=+|:,;"\t \xa0]*|```\w*)$'  # empty rows, rules and code fences
_ALIGNED = "  "  # two or more spaces, between cells that hold single ones
_SEPARATORS = ("\t", ";", "|", ",", SPACES, _ALIGNED)
_SAMPLE_LINES = 100
_LONGEST_LINE = 100_000
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\{[^{}]*\}|\S+(?: [(\[][^\s()\[\]]+[)\]](?!\S))?)')


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    header: tuple[str, ...] | None
    header_text: str | None  # joined files repeat it
    start: int  # where the rows begin in the text
    titles: tuple[str, ...]  # the lines above the table
    comments: tuple[str, ...] = ()  # those among the first lines


class _Line(NamedTuple):
    number: int
    start: int
    text: str


def split_line(line: str, separator: str) -> list[str]:
    """One line's cells. Rows in bulk take a quicker way."""
    if separator == _ALIGNED:
        return re.split(r"\s{2,}|\t", line.strip())
    if separator == SPACES:
        words = _WORD.findall(re.sub(r"\s#(\s.*|$)", "", line))
        return [bare or in_quotes.replace('""', '"') for in_quotes, bare in words]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_layout(document: Document, roles: Roles) -> Layout:
    require_table(document)
    lines, comments = _sample(document)
    if not lines:
        hint = " A name that begins with # or % needs quotes." if comments else ""
        raise InputError(f"{document.name} has no rows. Check that it is the right file.{hint}")
    if found := _find_header(document, lines, comments, roles):
        layout = _with_header(document, lines, *found)
    else:
        layout = _without_known_header(document, lines, roles)
    return replace(layout, comments=tuple(comment.text for comment in comments))


def has_header(document: Document, roles: Roles) -> bool:
    return _find_header(document, *_sample(document), roles) is not None


def rows_of_cells(document: Document) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator, and each line that holds something as its number and its cells."""
    separator = _guess_separator([line.text for line in _sample(document)[0]])
    is_ignored = re.compile(rf"\s*{COMMENT}|{FILLER}").match
    lines = ((number, line[0]) for number, line in document.lines() if not is_ignored(line[0]))
    return separator, ((number, split_line(text, separator)) for number, text in lines)


def _sample(document: Document) -> tuple[list[_Line], list[_Line]]:
    """The first lines that hold something, and the comments among them."""
    lines: list[_Line] = []
    comments: deque[_Line] = deque(maxlen=_SAMPLE_LINES)
    for number, match in document.lines():
        if len(match[0]) > _LONGEST_LINE:
            raise document.error(number, "this line is too long for a table. Check the file.")
        if re.match(COMMENT, match[0].lstrip()):
            comments.append(_Line(number, match.start(), match[0]))
        elif not re.match(FILLER, match[0]):
            lines.append(_Line(number, match.start(), match[0]))
            if len(lines) == _SAMPLE_LINES:
                break
    return lines, list(comments)


def _find_header(
    document: Document, lines: Sequence[_Line], comments: Sequence[_Line], roles: Roles
) -> tuple[_Line, str, list[str]] | None:
    """The first header as wide as the rows below it; else one in a comment; else any."""
    uncommented = [each._replace(text=each.text.lstrip("#%/ \t")) for each in reversed(comments)]
    fallback = None
    for line, separator, cells in _headers([*lines, *uncommented], roles):
        below = [split_line(each.text, separator) for each in lines if each.number > line.number]
        words = set() if any(map(is_number, cells)) else set(map(str.lower, cells))
        is_usual = line == lines[0] and {"i", "j"} <= words
        if not is_usual and _is_link(cells, below, document, line):
            continue
        if _usual_width(below) == len(cells):
            return line, separator, cells
        if fallback is None and line in lines:
            fallback = line, separator, cells
    return fallback


def _headers(lines: Sequence[_Line], roles: Roles) -> Iterator[tuple[_Line, str, list[str]]]:
    for line in lines:
        for separator in _SEPARATORS:
            if separator in line.text or separator == SPACES:
                cells = split_line(line.text, separator)
                spaced = separator in (SPACES, _ALIGNED)
                if spaced and re.search("[,;]", line.text):
                    continue
                if len(cells) > 1 and roles.is_header(cells):
                    yield line, separator, cells


def _is_link(cells: list[str], below: list[list[str]], document: Document, line: _Line) -> bool:
    """Whether what reads as a header is a row, as `a,b` is among nodes named by letters."""
    names = [cell for cell in cells if cell]
    likely_nodes = [name for name in names[:2] if re.fullmatch(r"(?i).|.*[12ab]", name)]
    if len(names) > 2 and all(map(is_number, names[2:])):
        return bool(likely_nodes) or any(_is_data(name, document, line) for name in names[:2])
    # Words above numbers are a header, whatever the words.
    first_row = dict(enumerate(below[0])) if below else {}
    numeric = any(is_number(first_row.get(index, "")) for index in range(2, len(cells)))
    if not likely_nodes or numeric or (len(names) > 2 and any(map(names_a_quantity, names))):
        return False
    kinds = {_kind_of_name(cell) for row in below for cell in row[:2]}
    return not below or any(
        _kind_of_name(name) in kinds or _is_data(name, document, line) for name in likely_nodes
    )


def _kind_of_name(name: str) -> str:
    """The same for `node1` and `node27`, and for `a` and `q`."""
    return re.sub(r"\d+|[A-Z]$|\b[a-z]$", lambda part: "0" if part[0].isdigit() else "a", name)


def _without_known_header(document: Document, lines: Sequence[_Line], roles: Roles) -> Layout:
    separator = _guess_separator([line.text for line in lines])
    # NetworkX ends each row of an edge list with a dictionary.
    rows = [
        _trimmed(split_line(re.sub(r" \{[^{}]*\}\s*$", "", each.text), separator)) for each in lines
    ]
    width = _usual_width(rows)

    def is_title(line: _Line, row: list[str]) -> bool:
        words = re.split(r"[\s,;]+", line.text.strip())
        first_cells = row[:1] + (words[:1] if len(words) == width else [])
        return len(row) != width and not any(_is_data(c, document, line) for c in first_cells)

    first = next(index for index, row in enumerate(rows) if not is_title(lines[index], row))
    line, row, below = lines[first], rows[first], rows[first + 1 :]
    # A first row that would do as a header has been found to be a link already.
    if not roles.is_header(row) and not any(_is_data(cell, document, line) for cell in row):
        above_numbers = any(is_number(cell) for each in below for cell in each)
        if above_numbers or (below and not roles.by_number) or width > 2:
            return _with_header(document, lines, line, separator, row)
    if len(row) == 1 < width and row[0].isdecimal():
        raise document.error(
            line.number, f"{row[0]} could be a count or a node. Remove it, or add a header above."
        )
    widest = max(map(len, rows[first:]))
    if separator != SPACES and len(split_line(line.text, separator)) >= widest:
        width = widest  # an optional last column may be empty in most rows
    titles = tuple(each.text for each in lines[:first])
    return Layout(separator, width, None, None, line.start, titles)


def _with_header(
    document: Document, lines: Sequence[_Line], line: _Line, separator: str, header: list[str]
) -> Layout:
    above = [each for each in lines if each.number < line.number]
    below = [split_line(each.text, separator) for each in lines if each.number > line.number]
    for title in above:
        if below and _looks_like(below[0], split_line(title.text, separator), document, title):
            raise document.error(
                title.number,
                f"{quoted(title.text)} looks like a row, but stands above the header on line "
                f"{line.number}. Move the header up, or begin this line with #.",
            )
    end = document.text.find("\n", line.start)
    return Layout(
        separator=SPACES if separator == _ALIGNED else separator,
        width=len(header),
        header=tuple(header),
        header_text=line.text,
        start=len(document.text) if end < 0 else end + 1,
        titles=tuple(each.text for each in above),
    )


def _guess_separator(lines: Sequence[str]) -> str:
    lines = [re.sub(r'\{[^{}]*\}|"[^"]*"|\s#\s.*', "_", line) for line in lines]
    for separator in _SEPARATORS[:4]:
        having = [line for line in lines if separator in line.strip()]
        if separator == "," and all(map(_has_only_decimal_commas, having)):
            break
        if having and 2 * len(having) >= len(lines):
            return SPACES if separator == "\t" and _tabs_are_spaces(lines, having) else separator
    return SPACES


def _tabs_are_spaces(lines: Sequence[str], tabbed: Sequence[str]) -> bool:
    """Tabs that pad, or that only some rows have, mark no empty cells."""
    uneven = len({line.count("\t") for line in lines}) > 1
    return " " not in "".join(tabbed) and (uneven or all("\t\t" in line for line in lines))


def _has_only_decimal_commas(line: str) -> bool:
    words = line.split()
    return len(words) > 2 and all(is_number(word) for word in words if "," in word)


def _is_data(cell: str, document: Document, line: _Line) -> bool:
    """Whether a cell is a number, or a name that a different line has too."""
    if is_number(cell):
        return True
    if not cell:
        return False
    text = document.text
    for match in re.finditer(rf'{re.escape(cell)}(?![^\s,;|"])', text):
        start = text.rfind("\n", 0, match.start()) + 1
        whole = match.start() == start or text[match.start() - 1] in ' \t,;|"'
        elsewhere = not text.startswith(line.text + "\n", start) and start != line.start
        if whole and elsewhere and not text.startswith(("#", "%", "//"), start):
            return True
    return False


def _looks_like(row: list[str], cells: list[str], document: Document, line: _Line) -> bool:
    """Whether the cells of `line` are of a kind with a row of the table."""
    ours, theirs = ([is_number(cell) for cell in _trimmed(each)] for each in (cells, row))
    alike = len(ours) == len(theirs) > 1 and ours[2:] == theirs[2:]
    return alike and any(_is_data(c, document, line) for c in (cells[:1] if ours[1] else cells[:2]))


def _trimmed(row: Sequence[str]) -> list[str]:
    return list(row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)])


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The most common width; in a tie the later row's, since titles come first."""
    widths = Counter(len(row) for row in reversed(rows) if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else len(rows[-1]) if rows else 0
