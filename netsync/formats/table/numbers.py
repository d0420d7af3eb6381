"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pydantic_core import from_json

from netsync.core.types import Floats
from netsync.formats.table import units
from netsync.formats.wording import quoted

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—"}

_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: about one, or a thousand?


class CellError(Exception):
    """A cell that cannot be read. The table adds the file, the line and the column."""

    def __init__(self, row: int, problem: str, column: int = 0) -> None:
        self.row = row
        self.column = column  # among those being read together
        self.problem = problem


@dataclass(frozen=True)
class Notation:
    """What a table's other cells say about one such as 1,234."""

    decimal_mark: str | None  # None where they do not agree, or say nothing
    thousands_mark: str | None = None


def is_number(cell: str) -> bool:
    text = cell.strip().replace("−", "-")
    return len(text) < 100 and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def find_notation(blocks: Sequence[str], separator: str) -> Notation:
    if not any("," in block for block in blocks):
        return Notation(".")
    point, comma = (any(_shows_decimal(mark, block) for block in blocks) for mark in ".,")
    if point and not comma:
        return Notation(".", "," if separator == "," else None)
    if not point and (comma or (separator == ";" and not any("." in block for block in blocks))):
        return Notation(",")
    return Notation(None)


def _shows_decimal(mark: str, block: str) -> bool:
    cells = (cell.strip() for cell in block.split("\0") if mark in cell) if mark in block else ()
    return any(
        is_number(cell) and not _EITHER_WAY.fullmatch(cell) and re.search(rf"\{mark}[^.,]*$", cell)
        for cell in cells
        if cell.count(mark) == 1
    )


def parse_block(block: str, notation: Notation, first_row: int) -> tuple[str, Floats]:
    """The block as Python would write its cells, and their values: NaN where a cell has none."""
    mark = notation.decimal_mark
    if "_" not in block and all(other == mark or other not in block for other in ".,"):
        pointed = block.replace(",", ".")
        with suppress(ValueError):
            values = _floats(pointed)
            if np.isfinite(values).all():
                return pointed, values
    cells = enumerate(block.split("\0"), first_row)
    tidied = "\0".join(_tidy(cell, notation, row) for row, cell in cells)
    return tidied, _floats(tidied)


def _floats(block: str) -> Floats:
    if block.strip() and not block.encode().translate(None, b"0123456789.eE+- \0"):
        # The JSON parser rounds as `float` does, and is five times as quick. It refuses .5 and 007.
        with suppress(ValueError, OverflowError):
            return np.array(from_json("[" + block.replace("\0", ",") + "]"), np.float64)
    return np.fromiter(map(float, block.split("\0")), np.float64)


def _tidy(cell: str, notation: Notation, row: int) -> str:
    text = cell.strip()
    if not text.isascii():
        # Compatibility forms cover full-width digits and no-break spaces, but would make 10² 102.
        text = "".join(
            each if unicodedata.category(each) == "No" else unicodedata.normalize("NFKC", each)
            for each in text.replace("−", "-")
        )
    if "#" in text:
        text = re.sub(r"\s#.*", "", text).strip()
    if text.lower() in MISSING:
        return "nan"
    either = _EITHER_WAY.fullmatch(text)
    if either and either[1] not in (notation.decimal_mark, notation.thousands_mark):
        raise CellError(
            row,
            f"{quoted(cell)} could have a decimal mark or a thousands mark. "
            "Write all numbers with a decimal point and without thousands marks.",
        )
    if (
        len(text) < 400
        and _PLAIN.fullmatch(text)
        and not (either and either[1] == notation.thousands_mark)
    ):
        text = text.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    else:
        raise CellError(row, f"{quoted(cell)} is not a number. {_cure(text)}")
    if not math.isfinite(float(text)):
        raise CellError(row, f"{quoted(cell)} is too large. Correct it.")
    return text


def _cure(text: str) -> str:
    if text.lower().strip("0123456789.,+-()[] ") in units.KNOWN:
        return "A unit belongs in the column's heading, as in 'offset (us)'."
    return "Correct it, or leave the cell empty to skip the row."
