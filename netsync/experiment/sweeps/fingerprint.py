"""Telling whether two sweeps are one study: by what goes into the runs, not by names or places."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from netsync.experiment.scenario import Scenario
from netsync.experiment.sweeps.keys import leaves, names_a_file

_COSMETIC = {"title", "netsync_version", "sweep"}


def substance(scenario: Scenario) -> str:
    """All that a scenario says about its run, apart from where its files lie."""
    keys = leaves(scenario.model_dump(mode="json", exclude=_COSMETIC))
    return repr(sorted((key, value) for key, value in keys if not names_a_file(key)))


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
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, *map(_if_constant, [*used, *(value.__defaults__ or ())])]
    return None


def _if_constant(value: Any) -> Any:
    """Modules and other objects have no form that would be the same in the next process."""
    constant = (int, float, complex, str, tuple, np.ndarray, FunctionType)
    return value if isinstance(value, constant) else None
