"""Following chosen nodes: their error and the fields of their record, at every sample."""

import math
import reprlib
from collections.abc import Hashable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.types import Floats, Mask
from netsync.engines.engine import Engine
from netsync.protocols import wire
from netsync.protocols.interface import Node, Protocol
from netsync.results.followed import FIELD_PREFIX, LABEL_SUFFIX
from netsync.world.faults import as_labels, find_nodes

_MOST_NODES = 100
_MOST_ENTRIES = 64  # of a list, each of which gets a column
_SET_BY_THE_ENGINE = {field.name for field in fields(Node)}


def labels_to_follow(follow: object) -> tuple[Hashable, ...]:
    labels = as_labels(follow, "follow")
    if len(labels) > _MOST_NODES:
        raise InputError(
            f"follow: at most {_MOST_NODES} nodes can be followed, not {len(labels):,}. "
            "The replay has the errors of all."
        )
    return labels


class Follower:
    """Gathers the rows of followed.csv."""

    def __init__(self, labels: tuple[Hashable, ...], topology: Topology, protocol: Protocol):
        self._nodes = list(dict.fromkeys(find_nodes(topology, labels, "follow").tolist()))
        self._labels, self._for_clocks = topology.nodes, protocol.for_clocks
        self._fields = [f.name for f in fields(protocol.node) if f.name not in _SET_BY_THE_ENGINE]
        self._addresses = _addresses(protocol.node) | _addresses(protocol.message)
        self._rows: list[dict[str, Any]] = []

    def record(self, engine: Engine, time: float, alive: Mask, errors: Floats) -> None:
        readings, estimates = engine.observe(time)
        measured = {"error": errors, "estimate": estimates}
        if self._for_clocks:
            measured = {f"{name}_seconds": values for name, values in measured.items()}
            measured["clock_seconds"] = readings
        for node in self._nodes:
            row = {"time": time, "node": self._labels[node], "alive": bool(alive[node])}
            row |= {name: each[node] if alive[node] else None for name, each in measured.items()}
            if alive[node]:
                row |= self._state(engine.node_state(node))
            self._rows.append(row)

    def _state(self, record: Any) -> Iterator[tuple[str, Any]]:
        for name in self._fields:
            # A compiled record is indexed, or NumPy would answer for a field named `size`.
            value = record[name] if isinstance(record, np.void) else getattr(record, name)
            yield from _flattened(FIELD_PREFIX + name, value)
            if name in self._addresses and isinstance(value, int | np.integer):
                label = str(self._labels[int(value)]) if 0 <= value < len(self._labels) else None
                yield FIELD_PREFIX + name + LABEL_SUFFIX, label

    def columns(self) -> dict[str, NDArray[Any]]:
        names = dict.fromkeys(name for row in self._rows for name in row)
        return {name: _column(name, [row.get(name) for row in self._rows]) for name in names}


def _addresses(record: type) -> set[str]:
    """The fields that are declared to hold a node's address."""
    try:
        hints = get_type_hints(record, include_extras=True)
    except NameError:  # postponed annotations that name something local
        return set()
    marks = {name: getattr(hint, "__metadata__", ()) for name, hint in hints.items()}
    return {name for name in marks if any(mark is wire.ADDRESS for mark in marks[name])}


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A field as columns of single values, copied so that the handlers cannot change them."""
    if isinstance(value, np.void):  # a record within a compiled one
        for inner in value.dtype.names or ():
            yield from _flattened(f"{name}.{inner}", value[inner])
        return
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        yield from ((f"{name}.real", value.real), (f"{name}.imag", value.imag))
    elif isinstance(value, list | tuple):
        for place, entry in enumerate(value[:_MOST_ENTRIES]):
            yield from _flattened(f"{name}[{place}]", entry)
    elif is_dataclass(value) and not isinstance(value, type):
        for field in fields(value):
            yield from _flattened(f"{name}.{field.name}", getattr(value, field.name))
    else:
        yield name, value if isinstance(value, int | float | str | None) else reprlib.repr(value)


def _column(name: str, values: list[Any]) -> NDArray[Any]:
    """Numbers where every cell is one or is empty. A flag of the protocol's counts as 0 or 1."""
    if name == "alive":
        return np.array(values)
    is_text = name == "node" or name.endswith(LABEL_SUFFIX)
    if is_text or not all(isinstance(value, int | float | None) for value in values):
        return np.fromiter(values, object, len(values))
    if all(isinstance(value, int) and abs(value) < 2**63 for value in values):
        return np.array(values, np.int64)
    return np.array([math.nan if value is None else value for value in values], float)
