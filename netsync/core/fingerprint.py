"""Telling whether data or code has changed: by its content, not by names or places."""

import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, partial
from itertools import chain
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("purelib", "platlib"))


def fingerprint(value: Any) -> str:
    """A digest that is the same in every process.

    A user's code counts with all that it reads, and a library's by its name alone.
    """
    handlers = vars(value).values() if is_dataclass(value) else ()
    homes = {_package(each.__module__) for each in handlers if isinstance(each, FunctionType)}
    digest = hashlib.sha256()
    for piece in _Walk(homes).pieces(value):
        digest.update(piece + b"\0")
    return digest.hexdigest()


@cache
def global_names(code: CodeType) -> list[str]:
    """The globals that the code reads. `co_names` would count `node.x` as a use of `x`."""
    own = [each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"]
    nested = [global_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return list(dict.fromkeys(chain(own, *nested)))


class _Walk:
    def __init__(self, homes: set[str]) -> None:
        self._homes = homes  # packages that are the user's, even if they are installed
        self._open: set[int] = set()  # what the walk is inside of, since it may lead back there

    def pieces(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
        elif isinstance(value, set | frozenset):
            yield repr(sorted(map(_name, value))).encode()
        elif id(value) not in self._open and (parts := self._parts(value)) is not None:
            self._open.add(id(value))
            for part in parts:
                yield from self.pieces(part)
            self._open.remove(id(value))
            yield b"end"
        else:
            yield _name(value).encode(errors="backslashreplace")

    def _parts(self, value: Any) -> list[Any] | None:
        match value:
            case int() | float() | str() | Enum():
                return None
            case list() | tuple():
                return list(value)
            case Mapping():
                return list(value.items())
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names]
            case FunctionType() if self._is_users(value):
                return [value.__code__, *_values_read(value)]
            case type() if self._is_users(value):
                return [value.__bases__, *_members(value)]
            case MethodType() | staticmethod() | classmethod():
                return [value.__func__, getattr(value, "__self__", None)]
            case property():
                return [value.fget, value.fset]
            case partial():
                return [value.func, value.args, value.keywords]
        if isinstance(value, SimpleNamespace) or self._is_users(type(value)):
            return [type(value), object.__getstate__(value)]
        if is_dataclass(value) and not isinstance(value, type):
            # Notes name the file that was read.
            return [getattr(value, field.name) for field in fields(value) if field.name != "notes"]
        # Numba's decorators and `functools.cache` keep the function here.
        return [value.__wrapped__] if "__wrapped__" in getattr(value, "__dict__", ()) else None

    def _is_users(self, definition: Any) -> bool:
        package = _package(definition.__module__)
        if package == "netsync" or package in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        return package in self._homes or not file.startswith(_INSTALLED)


def _values_read(function: FunctionType) -> list[Any]:
    """What a function takes from outside its arguments, as in `GAIN` or `config.GAIN`."""
    code = function.__code__
    values = [function.__globals__.get(name) for name in global_names(code)]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    members = [module.get(name) for module in modules for name in code.co_names]
    return [*values, *members, function.__defaults__, function.__kwdefaults__]


def _members(kind: type) -> list[Any]:
    """Its constants, methods and annotations. A dataclass keeps its defaults in `__init__`."""
    return [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if name in ("__init__", "__post_init__", "__call__", "__annotations__") or name[:2] != "__"
    ]


def _name(value: Any) -> str:
    """Without the address or the path that would differ in the next process."""
    if isinstance(value, FunctionType | type):
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, ModuleType):
        return value.__name__
    text = repr(value)
    return _name(type(value)) if " at 0x" in text and not isinstance(value, str) else text


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]
