"""Telling whether data or code has changed: by its content, not by names or places."""

import dis
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from itertools import chain
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_CONSTANT = (int, float, complex, str, tuple, Enum, np.generic, np.ndarray, FunctionType)


def fingerprint(value: Any) -> str:
    """A digest of data and of code, the same in every process."""
    digest = hashlib.sha256()
    for piece in _pieces(value, set()):
        digest.update(piece + b"\0")
    return digest.hexdigest()


def _pieces(value: Any, seen: set[FunctionType]) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value))).encode()
    elif (parts := _parts(value, seen)) is not None:
        for part in parts:
            yield from _pieces(part, seen)
        yield b"end"
    else:
        yield repr(value).encode(errors="backslashreplace")


def _parts(value: Any, seen: set[FunctionType]) -> list[Any] | None:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if is_dataclass(value):
        if isinstance(value, type):
            return [(field.name, _if_constant(field.default)) for field in fields(value)]
        # Notes name the file that was read.
        return [getattr(value, field.name) for field in fields(value) if field.name != "notes"]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        if value in seen:
            return []
        seen.add(value)
        return [value.__code__, *map(_if_constant, _values_read(value))]
    return None


def _values_read(function: FunctionType) -> list[Any]:
    """What a function takes from outside its arguments, as in `GAIN` or `config.GAIN`."""
    code = function.__code__
    values = [function.__globals__.get(name) for name in global_names(code)]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    members = [module.get(name) for module in modules for name in code.co_names]
    members = [each for each in members if not isinstance(each, FunctionType)]  # a library's
    return [*values, *members, *(function.__defaults__ or ())]


@cache
def global_names(code: CodeType) -> list[str]:
    """The globals that the code reads. `co_names` would count `node.x` as a use of `x`."""
    own = [each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"]
    nested = [global_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return list(dict.fromkeys(chain(own, *nested)))


def _if_constant(value: Any) -> Any:
    """Modules and other objects have no form that would be the same in the next process."""
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "py_func", None)
    return value if isinstance(value, _CONSTANT) else None
