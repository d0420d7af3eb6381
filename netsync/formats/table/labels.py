"""Names of nodes in a table: kept as typed, and numbered in order of appearance."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import count

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.types import Indices
from netsync.formats.output.escaping import unescape
from netsync.formats.table.numbers import MISSING, CellError, is_number
from netsync.formats.wording import quoted

_BATCH_BLOCKS = 1000
_WORTH_PANDAS = 400_000  # cells; its hash table is twice as quick, but takes time to import
_WHOLE_AS_FLOAT = re.compile(r"-?\d+\.0+|-?\d(?:\.\d+)?[eE]\+[01]\d")
_DOTTED = re.compile(r"\d+(\.\d+){2,}")  # an IP address, though its parts may group like thousands
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"}
_NO_NAME = {"nan", "inf", *MISSING}


def comparable(label: object) -> str:
    """A label without what the eye cannot see: padding, and how an accent is encoded."""
    text = str(label).strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\u200b", ""))


def index_labels(
    columns: Sequence[Sequence[str]], file: str
) -> tuple[list[str], Indices, list[str]]:
    """The names, a row of indices for each column (−1 where a cell is empty), and notes."""
    seen, codes = _number_cells(columns, file)
    spellings = [cell if cell.isalnum() and cell.isascii() else _tidy(cell) for cell in seen]
    notes: list[str] = []
    for index, spelling in _placeholders(spellings):
        if spelling in _SPREADSHEET_ERRORS or spelling.lower() == "nan":
            column, row = np.argwhere(codes == index)[0]
            raise CellError(
                row, f"{quoted(spelling)} stands where a name was lost. Correct it.", column
            )
        notes.append(f"Warning: {quoted(spelling)} is read as the name of a node.")
    if " # " in "".join(spellings):
        spellings, comments = _without_comments(spellings, codes)
        notes += comments
    names = [name for name in dict.fromkeys(spellings) if name]
    if len(names) < len(spellings):
        position = {name: index for index, name in enumerate(names)}
        codes = np.array([position.get(spelling, -1) for spelling in spellings])[codes]
    return names, np.ascontiguousarray(codes), notes + _lookalikes(names, file)


def looks_measured(name: str) -> bool:
    """Whether a name is a number with a fraction, as a coordinate is."""
    return (
        not name.isdecimal()
        and bool(re.search(r"[.,]\d*[1-9]|e-", name))
        and is_number(name)
        and not _DOTTED.fullmatch(name)
        and not _WHOLE_AS_FLOAT.fullmatch(name)
    )


def drop_unused(names: list[str], codes: Indices) -> tuple[list[str], Indices, list[str]]:
    """The names that `codes` refer to, the codes renumbered, and the other names."""
    used = np.zeros(len(names), bool)
    used[codes] = True
    if used.all():
        return names, codes, []
    kept, dropped = ([names[k] for k in np.flatnonzero(mask).tolist()] for mask in (used, ~used))
    return kept, (np.cumsum(used) - 1)[codes], dropped


def _number_cells(columns: Sequence[Sequence[str]], file: str) -> tuple[list[str], Indices]:
    """The distinct cells, row by row, and each cell's index among them."""
    seen: dict[str, int] = defaultdict(count().__next__)
    pieces = []
    for start in range(0, len(columns[0]), _BATCH_BLOCKS):
        batch = ["\0".join(column[start : start + _BATCH_BLOCKS]).split("\0") for column in columns]
        cells = np.array(batch, object).T.ravel()
        repeats = np.arange(len(cells))
        if len(cells) > _WORTH_PANDAS:
            import pandas as pd

            repeats, cells = pd.factorize(cells)
        pieces.append(np.fromiter(map(seen.__getitem__, cells), np.int64)[repeats])
        limits.require_within(len(seen), limits.MAX_NODES, "nodes", file, "Use a part of it.")
    return list(seen), np.concatenate(pieces).reshape(-1, len(columns)).T


def _tidy(cell: str) -> str:
    return comparable(unescape(cell.strip()))


def _placeholders(spellings: Sequence[str]) -> list[tuple[int, str]]:
    """Spreadsheet errors, and words such as NA where every other name is a number."""
    words = [(index, name) for index, name in enumerate(spellings) if name and not name.isdecimal()]
    words = words if any(_is_placeholder(name) for _, name in words) else []
    if all(_is_placeholder(name) or is_number(name) for _, name in words):
        return [(index, name) for index, name in words if _is_placeholder(name)]
    return [(index, name) for index, name in words if name in _SPREADSHEET_ERRORS]


def _is_placeholder(name: str) -> bool:
    return name.lower() in _NO_NAME or name in _SPREADSHEET_ERRORS


def _without_comments(spellings: list[str], codes: Indices) -> tuple[list[str], list[str]]:
    """Tell `b # new link` at the end of a row from a name such as `Room # 2`."""
    known = set(spellings)
    uses = np.bincount(codes.ravel())
    uses[codes[0]] = 0
    result, notes = list(spellings), []
    for index in np.flatnonzero(uses).tolist():
        name, mark, _ = spellings[index].partition(" # ")
        if mark and (name.strip() in known or is_number(name)):
            result[index] = name.strip()
            notes = [f"Took the end of cells such as {quoted(spellings[index])} for a comment."]
    return result, notes


def _lookalikes(names: Sequence[str], file: str) -> list[str]:
    """Two spellings of one node would split it without a sign."""
    numbers: dict[str, str] = {}
    odd = [name for name in names if not (name.isascii() and name.isalnum())]
    known = set(names) if odd else ()
    for name in odd:
        plain = unicodedata.normalize("NFKC", name)  # full-width digits
        if _WHOLE_AS_FLOAT.fullmatch(plain):
            plain = f"{Decimal(plain).normalize():f}"
        twin = plain if plain in known else numbers.setdefault(plain, name)
        if twin != name and is_number(plain):
            raise InputError(
                f"{file} has the nodes {quoted(twin)} and {quoted(name)}. "
                "If they are one node, spell it one way; if not, rename one."
            )
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(name.lower().lstrip("0"), name)) is not name:
            return [f"Warning: {quoted(other)} and {quoted(name)} are read as different nodes."]
    return []
