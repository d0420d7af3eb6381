"""Results on disk: written whole or not at all, and read back exactly."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from netsync.core.errors import InputError
from netsync.formats.output.atomic import write_atomically
from netsync.formats.output.escaping import escape, unescape
from netsync.formats.output.folder import check_output_folder, output_folder
from netsync.formats.text import PathLike

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "check_output_folder",
    "csv_cell",
    "output_folder",
    "read_saved_table",
    "write_json",
    "write_table",
    "write_text",
]

_BLOCK_ROWS = 50_000
_LABEL_COLUMNS = ("node", "i", "j")
# Whatever a reader might take for a separator, a comment or padding.
_NEEDS_QUOTES = re.compile(r'[",;|#%\t\r\n]|^[\s/]|\s$')


def write_text(path: PathLike, text: str) -> None:
    write_atomically(path, [text])


def write_json(path: PathLike, content: object) -> None:
    """Strict JSON: a figure that does not apply must be None, not NaN."""
    text = json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False, default=_plain)
    write_text(path, text + "\n")


def write_table(path: PathLike, columns: Mapping[str, Collection[Any]]) -> None:
    """CSV in which floats keep every digit, None and NaN are empty, and text stays text."""
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError(f"The columns for {path} differ in length.")
    write_atomically(path, _csv_blocks(columns))


def read_saved_table(path: PathLike) -> "pd.DataFrame":
    """A table that `write_table` wrote. The columns `node`, `i` and `j` are always text."""
    import pandas as pd

    try:
        cells = pd.read_csv(path, header=None, dtype=object, na_filter=False).to_numpy()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{path} is not a table that netsync saved. Save it again.") from None
    names = map(unescape, cells[0])
    columns = zip(names, cells[1:].T, strict=True)
    return pd.DataFrame({name: _values(name, column) for name, column in columns})


def _values(name: str, cells: Any) -> Any:
    """Whole numbers, floats, truth values or text: the first that fits every cell.

    Python parses the floats, because not every version of pandas keeps their last digit.
    """
    if name not in _LABEL_COLUMNS and not name.endswith(".label"):
        with suppress(ValueError, OverflowError):
            return cells.astype(np.int64)
        with suppress(ValueError):
            return np.where(cells == "", np.nan, cells).astype(np.float64)
        if set(cells) <= {"true", "false", ""}:
            return [cell == "true" if cell else None for cell in cells]
    return [unescape(cell) if cell or name in _LABEL_COLUMNS else None for cell in cells]


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be written as JSON.")


def _csv_blocks(columns: Mapping[str, Collection[Any]]) -> Iterator[str]:
    yield ",".join(map(csv_cell, columns)) + "\n"
    values = [each if isinstance(each, np.ndarray) else list(each) for each in columns.values()]
    for start in range(0, len(values[0]) if values else 0, _BLOCK_ROWS):
        cells = [_cells(column[start : start + _BLOCK_ROWS]) for column in values]
        # A lone empty cell is quoted, or its row would pass for a blank line.
        yield "".join([(",".join(row) or '""') + "\n" for row in zip(*cells, strict=True)])


def _cells(values: Any) -> list[str]:
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iuf" and not np.isnan(values).any():
            return list(map(repr, values.tolist()))
        if values.dtype.kind == "b":
            return ["true" if value else "false" for value in values.tolist()]
        values = values.tolist()
    if all(type(value) is str for value in values):  # labels repeat, and are slow to escape
        cells = {value: csv_cell(value) for value in set(values)}
        return [cells[value] for value in values]
    return list(map(csv_cell, values))


def csv_cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value))
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    text = "" if value is None else str(value)
    if text.isalnum():
        return text
    text = escape(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
