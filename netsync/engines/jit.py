"""Compiling ordinary functions with Numba, and caching the result safely."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import CellType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import overload, register_jitable

from netsync.core.draws import subkey
from netsync.core.errors import InputError
from netsync.core.fingerprint import global_names

# Kernels allocate nothing, and counting references to their arrays would cost most of their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_registered: set[Any] = {subkey}


@overload(subkey, jit_options={"forceinline": True, **_OPTIONS})  # type: ignore[untyped-decorator]
def _subkey(key: Any, index: Any) -> Any:
    """The same code on unsigned integers: its products overflow, which signed ones must not."""
    constants = {name: np.uint64(subkey.__globals__[name]) for name in subkey.__code__.co_names}
    mix = numba.njit(forceinline=True, **_OPTIONS)(FunctionType(subkey.__code__, constants))

    def unsigned(key: Any, index: Any) -> Any:
        return np.int64(mix(np.uint64(key), np.uint64(index)))

    return unsigned


def compiled(kernel: Any, label: str) -> Callable[..., Any]:
    """Compile `kernel` and every plain function that it calls by name, which need no decorator."""
    callees = _callees(kernel, {})
    for function in callees.keys() - _registered:
        register_jitable(forceinline=True, **_OPTIONS)(function)
        _registered.add(function)
    if any(map(is_users, callees)):
        return _explaining(numba.njit(**_OPTIONS)(kernel))
    # Numba notices changes to the kernel's own file only, and processes that add to one index at
    # once can mix up its entries. A name of its own for each version avoids both.
    kernel.__qualname__ = f"{kernel.__name__}-{label}-{_digest([kernel, *callees])}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(kernel)  # type: ignore[no-any-return]
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(kernel)  # type: ignore[no-any-return]


def is_users(value: Any) -> bool:
    return isinstance(value, FunctionType) and not (value.__module__ or "").startswith("netsync.")


def fresh_copy(value: Any, copies: dict[Any, Any]) -> Any:
    """A user's function and its callees anew: Numba keeps the globals that it first saw in one."""
    if not is_users(value):
        return value
    if value not in copies:
        scope, cells = dict(value.__globals__), [CellType() for _ in value.__closure__ or ()]
        copies[value] = FunctionType(value.__code__, scope, None, value.__defaults__, tuple(cells))
        for name in scope.keys() & global_names(value.__code__):
            scope[name] = fresh_copy(scope[name], copies)
        for cell, old in zip(cells, value.__closure__ or (), strict=True):
            cell.cell_contents = fresh_copy(old.cell_contents, copies)
    return copies[value]


def _explaining(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """For a user's protocol, which is compiled at its first call."""

    def call(*arguments: Any) -> Any:
        try:
            return kernel(*arguments)
        except NumbaError as error:
            raise InputError(
                "protocol: Numba cannot compile the handlers. Check that each returns what it "
                "should on every path, or use the simpy engine. Numba's own account is above."
            ) from error

    return call


def _callees(function: FunctionType, found: dict[FunctionType, None]) -> dict[FunctionType, None]:
    named = [function.__globals__.get(name) for name in global_names(function.__code__)]
    for value in named + [cell.cell_contents for cell in function.__closure__ or ()]:
        if isinstance(value, FunctionType) and value not in found:
            found[value] = None
            _callees(value, found)
    return found


def _digest(functions: list[FunctionType]) -> str:
    """Of the functions' source files, and of the numbers that they take from other files."""
    digest = hashlib.blake2b(digest_size=8)
    for module in sorted({__name__, *(function.__module__ for function in functions)}):
        digest.update(Path(sys.modules[module].__file__ or "").read_bytes())
        constants = vars(sys.modules[module]).items()
        digest.update(repr([c for c in constants if isinstance(c[1], int | float)]).encode())
    return digest.hexdigest()
