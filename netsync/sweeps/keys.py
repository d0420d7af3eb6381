"""A scenario's raw keys as plain TOML values: dotted names, nested tables and inline text."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from netsync.core.errors import InputError
from netsync.scenario.fields import File

_FILE: TypeAdapter[Path] = TypeAdapter(File)


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Everything in nested tables that is no table itself, by dotted name."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from leaves(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, value


def dotted(key: str) -> str:
    """`faults[0].at` as `faults.0.at`."""
    return re.sub(r"\[(\d+)\]", r".\1", key)


def look_up(keys: Any, key: str) -> Any:
    """The value under a dotted key, or None."""
    for name in dotted(key).split("."):
        if isinstance(keys, list) and name.isdecimal() and int(name) < len(keys):
            keys = keys[int(name)]
        else:
            keys = keys.get(name) if isinstance(keys, Mapping) else None
    return keys


def names_a_file(key: str) -> bool:
    *tables, name = key.split(".")
    return name == "path" and not {"options", "columns"}.intersection(tables)


def plain(value: Any, folder: Path, key: str = "") -> Any:
    """The same in TOML's own types, with paths that hold from any folder."""
    if isinstance(value, Mapping):
        return {
            str(name): plain(inner, folder, f"{key}.{name}" if key else str(name))
            for name, inner in value.items()
            if inner is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str) and names_a_file(key):
        return str(_FILE.validate_python(value, context={"folder": folder}))
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Iterable) and not isinstance(value, Set):  # a set has no order to keep
        return [plain(inner, folder, key) for inner in value]
    raise InputError(
        f"{key}: a sweep cannot store {value!r}. Use numbers, text, lists and tables of them."
    )


def inline(value: Any) -> str:
    """One line of TOML, as `--set` reads it."""
    if isinstance(value, Mapping):
        pairs = (f"{_key(name)} = {inline(inner)}" for name, inner in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)
