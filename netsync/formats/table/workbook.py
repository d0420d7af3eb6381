"""Excel workbooks, turned into CSV so that the one table reader serves them too."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.formats.table import units

UNCALCULATED = "<uncalculated formula>"  # what stands in such a cell
NOT_CALCULATED = (
    "is a formula that was never calculated. Open the workbook in a spreadsheet, recalculate "
    "it, and save it."
)

_Place: TypeAlias = tuple[int, int]
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def sheets_as_csv(content: bytes, name: str) -> dict[str, str]:
    """Each visible sheet that holds something, by title. Row n is line n."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.require_within(size, limits.MAX_FILE_BYTES, "bytes", name, "Use a part of it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            sheets = _read_sheets(content, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{name} is a zip archive, but not an .xlsx workbook that can be read. "
            "Unpack it, or save it as .xlsx or CSV."
        ) from error
    if not sheets:
        raise InputError(f"{name}: the workbook is empty. Check that this is the right file.")
    return sheets


def require_calculated(text: str, name: str) -> None:
    if (position := text.find(UNCALCULATED)) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{name}, line {line}: a cell {NOT_CALCULATED}")


def _read_sheets(content: bytes, name: str) -> dict[str, str]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    uncalculated = _uncalculated_cells(content, book)
    sheets = {}
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        text = io.StringIO()
        # Quotes keep a name such as #1 from being taken for a comment.
        # Between commas, the text 1,500 would pass for a number with a thousands mark.
        writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
        missing = uncalculated.get(sheet.title, ())
        for row in _rows(sheet):
            writer.writerow(
                UNCALCULATED if missing and _place(cell) in missing else _as_shown(cell)
                for cell in row
            )
            limits.require_within(
                text.tell(), limits.MAX_FILE_BYTES, "bytes", name, "Use a part of it."
            )
        if text.getvalue().strip('"\t\n '):
            sheets[sheet.title] = text.getvalue()
    return sheets


def _uncalculated_cells(content: bytes, book: Any) -> dict[str, set[_Place]]:
    """By sheet, the formulas that no spreadsheet has calculated.

    A library that writes a formula leaves its value empty, or puts 0 and asks for the whole
    workbook to be calculated on opening.
    """
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        if not any(_FORMULA.search(archive.read(name)) for name in parts):
            return {}
        is_stale = any(_CALCULATE_ON_OPENING.search(archive.read(name)) for name in parts)
    found = {}
    for sheet in load_workbook(io.BytesIO(content), read_only=True).worksheets:
        cells = zip(
            *(chain.from_iterable(_rows(s)) for s in (sheet, book[sheet.title])), strict=True
        )
        results = [result for formula, result in cells if formula.data_type == "f"]
        calculated = {cell.column for cell in results if cell.value}
        found[sheet.title] = {
            _place(cell)
            for cell in results
            if (cell.value is None and cell.data_type != "str")  # a formula may well give ""
            or (is_stale and cell.column not in calculated)
        }
    return found


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some writers state too small a size, which would lose rows
    return sheet.iter_rows()


def _place(cell: Any) -> _Place:
    return getattr(cell, "row", 0), getattr(cell, "column", 0)  # an empty cell has neither


def _as_shown(cell: Any) -> str:
    """The cell with all its digits, and with the unit that its format shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))  # 7 in the format 000 is the name 007
    if type(value) in (int, float) and (shown := _unit_of_format(cell.number_format)):
        scale, unit = shown
        return f"{(Decimal(repr(value)) * scale).normalize():f}{unit}"
    return " ".join(str(value).splitlines())


@lru_cache
def _unit_of_format(number_format: str) -> tuple[int, str] | None:
    """The format 0% shows 0.3 as 30%. In quotes, as in 0"%" or 0.0 "ms", a unit is only text."""
    positive = re.sub(r"\[[^]]*\]|[_*].", "", number_format).partition(";")[0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", positive):
        return 100, "%"
    match = re.fullmatch(r"(?i)(?:general|[#0?,.]*[#0?](?:e[-+]0+)?)(.*)", positive)
    unit = re.sub(r'["\\ ]', "", match[1]) if match else ""
    return (1, unit) if unicodedata.normalize("NFKC", unit).lower() in units.KNOWN else None
