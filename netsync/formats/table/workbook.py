"""Excel workbooks, turned into CSV so that the one table reader serves them too."""

import csv
import datetime
import io
import warnings
import zipfile
from typing import Any

from netsync.core import limits
from netsync.core.errors import InputError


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


def _read_sheets(content: bytes, name: str) -> dict[str, str]:
    from openpyxl import load_workbook

    sheets = {}
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some writers state too small a size, which would lose rows
        text = io.StringIO()
        # Quotes keep a name such as #1 from being taken for a comment.
        # Between commas, the text 1,500 would pass for a number with a thousands mark.
        writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
        for row in sheet.iter_rows():
            writer.writerow(map(_as_shown, row))
            limits.require_within(
                text.tell(), limits.MAX_FILE_BYTES, "bytes", name, "Use a part of it."
            )
        if text.getvalue().strip('"\t\n '):
            sheets[sheet.title] = text.getvalue()
    return sheets


def _as_shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))  # 7 in the format 000 is the name 007
    return " ".join(str(value).splitlines())
