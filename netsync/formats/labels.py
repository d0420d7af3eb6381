"""Names of nodes in a table: kept as typed, and numbered in order of appearance."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.types import Indices
from netsync.formats.escaping import unescape
from netsync.formats.numbers import CellError, is_number
from netsync.formats.wording import quoted

_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"}


def comparable(label: object) -> str:
    """A label without what the eye cannot see: padding, and how an accent is encoded."""
    text = str(label).strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\u200b", ""))


def index_labels(
    columns: Sequence[Sequence[str]], file: str
) -> tuple[list[str], Indices, list[str]]:
    """The names, a row of indices for each column (−1 where a cell is empty), and notes."""
    seen: dict[str, int] = defaultdict(count().__next__)
    pieces = []
    for blocks in zip(*columns, strict=True):
        cells = chain.from_iterable(zip(*(block.split("\0") for block in blocks), strict=True))
        pieces.append(np.fromiter(map(seen.__getitem__, cells), np.int64))
        limits.require_within(len(seen), limits.MAX_NODES, "nodes", file, "Use a part of it.")
    codes = np.concatenate(pieces).reshape(-1, len(columns)).T

    spellings = [cell if cell.isalnum() and cell.isascii() else _tidy(cell) for cell in seen]
    notes: list[str] = []
    if "#" in "".join(spellings):
        for index, spelling in enumerate(spellings):
            if spelling in _SPREADSHEET_ERRORS:
                row = int(np.argmax((codes == index).any(axis=0)))
                raise CellError(row, f"the name {spelling} is a spreadsheet's error. Correct it.")
        spellings, notes = _without_comments(spellings, codes)
    names = [name for name in dict.fromkeys(spellings) if name]
    if len(names) < len(spellings):
        position = {name: index for index, name in enumerate(names)}
        codes = np.array([position.get(spelling, -1) for spelling in spellings])[codes]
    return names, np.ascontiguousarray(codes), notes + _lookalikes(names, file)


def drop_unused(names: list[str], codes: Indices) -> tuple[list[str], Indices, list[str]]:
    """The names that `codes` refer to, the codes renumbered, and the other names."""
    used = np.zeros(len(names), bool)
    used[codes] = True
    if used.all():
        return names, codes, []
    kept, dropped = ([names[k] for k in np.flatnonzero(mask).tolist()] for mask in (used, ~used))
    return kept, (np.cumsum(used) - 1)[codes], dropped


def _tidy(cell: str) -> str:
    return comparable(unescape(cell.strip()))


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
    known = set(names)
    if "." in "".join(names):
        for name in names:
            if (whole := re.fullmatch(r"(-?\d+)\.0+", name)) and whole[1] in known:
                raise InputError(
                    f"{file} has the nodes {quoted(whole[1])} and {quoted(name)}. "
                    "If they are one node, spell it one way; if not, rename one."
                )
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(name.lower().lstrip("0"), name)) is not name:
            return [f"Warning: {quoted(other)} and {quoted(name)} are read as different nodes."]
    return []
