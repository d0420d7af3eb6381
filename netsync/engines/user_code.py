"""Preparing a user's handlers for Numba, so that they mean there what they mean in Python."""

import dis
import math
import sys
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

from netsync.core.errors import InputError
from netsync.core.fingerprint import global_names

_KNOWN_TO_NUMBA = {"numba", "numpy", "scipy", *sys.stdlib_module_names}


def is_users(value: Any) -> bool:
    return isinstance(value, FunctionType) and not (value.__module__ or "").startswith("netsync.")


def is_library(module: ModuleType) -> bool:
    """Whether Numba brings its own versions of this module's functions, or none."""
    return module.__name__.partition(".")[0] in _KNOWN_TO_NUMBA


def _raising(function: Callable[[float], float]) -> Callable[[float], float]:
    """Compiled, `math` returns NaN or infinity where Python's raises."""

    def checked(x: float) -> float:
        result = function(x)
        if math.isinf(result) and math.isfinite(x) and abs(x) > 1:
            raise OverflowError("math range error")
        if not math.isfinite(result) and not math.isnan(x) and (result != result or abs(x) <= 1):
            raise ValueError("math domain error")
        return result

    return checked


def _raising_pow(x: float, y: float) -> float:
    result = math.pow(x, y)
    if not math.isfinite(result) and math.isfinite(x) and math.isfinite(y):
        if math.isinf(result) and x != 0:
            raise OverflowError("math range error")
        raise ValueError("math domain error")
    return result


_MAY_FAIL = "sqrt log log2 log10 log1p exp expm1 sin cos tan asin acos sinh cosh acosh atanh"
_CHECKED_MATH: dict[Any, Any] = {
    **{getattr(math, name): _raising(getattr(math, name)) for name in _MAY_FAIL.split()},
    math.pow: _raising_pow,
}


def fresh_copy(value: Any, copies: dict[Any, Any]) -> Any:
    """A user's function and its callees anew: Numba keeps the globals that it first saw in one."""
    if not is_users(value):
        return value
    if value not in copies:
        _refuse_imports(value)
        scope, cells = dict(value.__globals__), [CellType() for _ in value.__closure__ or ()]
        copies[value] = FunctionType(value.__code__, scope, None, value.__defaults__, tuple(cells))
        names = value.__code__.co_names
        for name in scope.keys() & global_names(value.__code__):
            scope[name] = _stand_in(scope[name], names, copies)
        for cell, old in zip(cells, value.__closure__ or (), strict=True):
            cell.cell_contents = _stand_in(old.cell_contents, names, copies)
    return copies[value]


def _stand_in(value: Any, names: tuple[str, ...], copies: dict[Any, Any]) -> Any:
    """For a value that a handler reads. Of a module it may use the members in `names`."""
    if isinstance(value, type(math.sqrt)):
        return _CHECKED_MATH.get(value, value)
    if not isinstance(value, ModuleType):
        return fresh_copy(value, copies)
    if is_library(value) and value is not math:
        return value
    module = ModuleType(f"copy_of_{value.__name__}")
    for name in vars(value).keys() & names:
        others = tuple(each for each in names if each != name)
        setattr(module, name, _stand_in(vars(value)[name], others, copies))
    return module


def _refuse_imports(function: FunctionType) -> None:
    for instruction in dis.get_instructions(function):
        if instruction.opname == "IMPORT_NAME":
            line = instruction.positions and instruction.positions.lineno
            raise InputError(
                f"{function.__code__.co_filename}, line {line}: {function.__name__} imports "
                f"{instruction.argval} as it runs, which cannot be compiled. Move the import to "
                "the top of the file, or use the simpy engine."
            )
