"""Compiling plain functions with Numba, together with all that they call."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from netsync.core.draws import subkey
from netsync.core.errors import InputError
from netsync.core.fingerprint import global_names
from netsync.engines import numba_internals
from netsync.engines.numba_internals import CHECKED, INLINED, UNCHECKED, NumbaError
from netsync.engines.user_code import is_library, is_users

_registered: set[Any] = {subkey}


@overload(subkey, jit_options={"forceinline": True, **UNCHECKED})  # type: ignore[untyped-decorator]
def _subkey(key: Any, index: Any) -> Any:
    """The same code on unsigned integers: its products overflow, which signed ones must not."""
    constants = {name: np.uint64(subkey.__globals__[name]) for name in subkey.__code__.co_names}
    mix = register_jitable(forceinline=True, **UNCHECKED)(FunctionType(subkey.__code__, constants))

    def unsigned(key: Any, index: Any) -> Any:
        return np.int64(mix(np.uint64(key), np.uint64(index)))

    return unsigned


def compiled(function: Any, label: str) -> Callable[..., Any]:
    """Compile `function` at its first call. The plain functions that it calls need no decorator.

    It may allocate nothing. The result is cached on disk, unless it contains a user's code.
    """
    reached = _reached(function)
    for callee in set(reached[1:]) - _registered:
        register_jitable(forceinline=True, **(CHECKED if is_users(callee) else INLINED))(callee)
        _registered.add(callee)
    if any(map(is_users, reached)):
        return _explaining(numba_internals.kernel(function, None))
    return numba_internals.kernel(function, _cache_name(reached, label))


def is_cached(function: Any, label: str) -> bool:
    reached = _reached(function)
    return not any(map(is_users, reached)) and numba_internals.is_cached(
        function, _cache_name(reached, label)
    )


def _explaining(kernel: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        try:
            return kernel(*arguments)
        except NumbaError as error:
            raise InputError(
                "protocol: Numba cannot compile the handlers. Check that each returns what it "
                "should on every path, or use the simpy engine. Numba's own account is above."
            ) from error

    return call


def _values_read(function: FunctionType) -> Iterator[Any]:
    """Its globals and its closure, and what it takes from modules, as in `protocols.wait`."""
    code, seen = function.__code__, set()
    values = [function.__globals__.get(name) for name in global_names(code)]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in values:  # which grows
        yield value
        if isinstance(value, ModuleType) and value not in seen and not is_library(value):
            seen.add(value)
            values += [vars(value)[name] for name in code.co_names if name in vars(value)]


def _reached(root: FunctionType) -> list[FunctionType]:
    """The root, and every plain function that it may call."""
    found = [root]
    for function in found:  # which grows
        callees = [value for value in _values_read(function) if isinstance(value, FunctionType)]
        found += [callee for callee in dict.fromkeys(callees) if callee not in found]
    return found


def _cache_name(reached: list[FunctionType], label: str) -> str:
    """Numba would notice changes to the root's own file only."""
    digest = hashlib.blake2b(f"{sys.version}{numba.__version__}".encode(), digest_size=8)
    for module in (__file__, numba_internals.__file__):
        digest.update(Path(module).read_bytes())
    for function in reached:
        for value in (function.__code__, function.__defaults__, *_values_read(function)):
            digest.update(_content(value, reached).encode())
    return f"{reached[0].__name__}-{label}-{digest.hexdigest()}"


def _content(value: Any, reached: list[FunctionType]) -> str:
    """All that Numba freezes of a value, in words that are the same in every process."""
    match value:
        case CodeType():
            return _content((value.co_code, value.co_names, value.co_consts), reached)
        case tuple():
            return f"({','.join(_content(part, reached) for part in value)})"
        case FunctionType() if value in reached:
            return f"function {reached.index(value)}"
        case np.ndarray():
            return f"{value.dtype}{value.tolist()}"
        case int() | float() | complex() | str() | bytes() | np.generic():
            return repr(value)
    return str(getattr(value, "__name__", type(value)))
