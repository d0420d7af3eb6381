"""Opening the files of a result, with one clear message if they are not as they were saved."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from netsync.core.errors import InputError
from netsync.formats.output.files import read_saved_table
from netsync.formats.text import read_text
from netsync.results.fields import FORMAT


def damaged(path: Path, problem: str) -> InputError:
    return InputError(f"{path} is not as netsync saved it: {problem}. Make the result again.")


def require_known_format(path: Path, found: object, known: int) -> None:
    if isinstance(found, int) and found > known:
        raise InputError(f"{path}: format {found} comes from a later netsync. Upgrade netsync.")


def read_summary(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON") from None
    if not isinstance(content, dict):
        raise damaged(path, "it is not a JSON object")
    require_known_format(path, content.get("format"), FORMAT)
    return content


def read_columns(path: Path, numbers: Iterable[str], others: Iterable[str] = ()) -> pd.DataFrame:
    """A saved table that has at least these columns."""
    table, numbers = read_saved_table(path), list(numbers)
    for name in (*numbers, *others):
        if name not in table:
            raise damaged(path, f"it has no column '{name}'")
    for name in numbers if len(table) else ():
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise damaged(path, f"'{name}' holds more than numbers")
    return table
