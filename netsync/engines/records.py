"""Dataclasses as NumPy records, whose fields Numba reads with the same `state.field` syntax."""

from dataclasses import astuple, fields, is_dataclass
from typing import Any, TypeAlias, get_type_hints

import numpy as np
from numpy.typing import NDArray

from netsync.core.errors import InputError
from netsync.core.types import UInt32
from netsync.engines.deployment import Table

Records: TypeAlias = NDArray[Any]

_CACHE_LINE = 64  # bytes
_SCALARS = {bool: np.bool_, int: np.int64, float: np.float64, complex: np.complex128}


def layout(record: Any) -> np.dtype[Any]:
    """A field is a number, a list of numbers whose default sets its length, or a record."""
    default, hints = record(), get_type_hints(record)
    lists = {list[kind]: scalar for kind, scalar in _SCALARS.items()}  # type: ignore[valid-type]
    columns: list[Any] = []
    for field in fields(record):
        hint = hints[field.name]
        if field.type is UInt32:
            columns.append((field.name, np.uint32))
        elif hint in _SCALARS:
            columns.append((field.name, _SCALARS[hint]))
        elif hint in lists:
            columns.append((field.name, lists[hint], len(getattr(default, field.name))))
        elif is_dataclass(hint):
            columns.append((field.name, layout(hint)))
        else:
            raise InputError(
                f"{record.__name__}.{field.name} cannot be compiled: make it a bool, int, float, "
                "complex or a list of one of them, or use the SimPy engine."
            )
    return np.dtype(columns or [("unused", np.bool_)], align=True)  # Numba fails on an empty record


def packed(instance: Any) -> Records:
    """One record, as an array of no dimensions."""
    return np.array(astuple(instance) or (False,), layout(instance.__class__))


def aligned_zeros(size: int, dtype: np.dtype[Any]) -> Records:
    """Starting on a cache line, so that a record spans as few lines as it can."""
    raw = np.zeros(size * dtype.itemsize + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size * dtype.itemsize].view(dtype)


def filled(table: Table, blank: Records) -> Records:
    """`blank` is its record with the defaults, packed."""
    array = aligned_zeros(table.size, blank.dtype)
    as_bytes = f"V{array.itemsize}"  # copied whole, which is much faster than field by field
    array.view(as_bytes)[:] = blank.reshape(1).view(as_bytes)
    for name, column in table.columns.items():
        array[name] = column
    return array
