"""Recording what is sent, received and lost, and each fault, as the run goes."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netsync.core.errors import InputError, suggest
from netsync.core.graph import Topology
from netsync.core.units import format_time, parse_time
from netsync.engines.rules.losses import ACTIONS, CAUSES
from netsync.formats.output.files import csv_cell
from netsync.results.events import COLUMNS, EventLog
from netsync.scenario.scenario import Scenario
from netsync.world.faults import Fault, as_labels, find_nodes

_KEYS = ("nodes", "start", "end")


@dataclass(frozen=True)
class EventFilter:
    """An event is kept if it falls in the span, and either of its ends is one of the nodes."""

    nodes: tuple[Hashable, ...] = ()  # none stands for all
    start: float = 0.0
    end: float = math.inf


def event_filter(wanted: object, scenario: Scenario) -> EventFilter | None:
    """From True, False, or a dictionary with any of `nodes`, `start` and `end`."""
    if wanted is None or wanted is False:
        return None
    if scenario.protocol.name == "none":
        raise InputError('events: protocol.name = "none" simulates nothing. Choose a protocol.')
    keys = {} if wanted is True else wanted
    if not isinstance(keys, Mapping):
        raise InputError(
            'events: give True, or a dictionary such as {"nodes": [3], "end": "60 s"}.'
        )
    for key in keys.keys() - set(_KEYS):
        raise InputError(f"events: there is no key '{key}'. {suggest(str(key), _KEYS)}")
    try:
        span = {key: parse_time(keys[key]) for key in _KEYS[1:] if keys.get(key) is not None}
    except InputError as error:
        raise InputError(f"events: {error}") from None
    chosen = EventFilter(as_labels(keys.get("nodes"), "events"), **span)
    if chosen.start > (end := min(chosen.end, scenario.duration)):
        raise InputError(
            f"events: the span begins at {format_time(chosen.start)}, after it or the run ends at "
            f"{format_time(end)}. Begin it earlier."
        )
    return chosen


class EventRecorder:
    def __init__(self, wanted: EventFilter, topology: Topology) -> None:
        self._wanted, self._topology = wanted, topology
        # The last entry serves the index −1, which stands for nobody.
        self._is_chosen = np.full(len(topology.nodes) + 1, not wanted.nodes)
        self._is_chosen[find_nodes(topology, wanted.nodes, "events")] = True
        self._cells = [*map(csv_cell, topology.nodes), ""]
        self.log = EventLog.temporary(topology.nodes)
        self._write([",".join(COLUMNS) + "\n"])

    def take(self, rows: NDArray[np.void]) -> None:
        """The records of `Engine.take_events`."""
        in_span = (rows["time"] >= self._wanted.start) & (rows["time"] <= self._wanted.end)
        rows = rows[in_span & (self._is_chosen[rows["node"]] | self._is_chosen[rows["peer"]])]
        cells, causes = self._cells, (*CAUSES, "")
        self._write(
            f"{time!r},{ACTIONS[action]},{cells[node]},{cells[peer]},"
            f"{size if size >= 0 else ''},{causes[cause]}\n"
            for time, action, node, peer, size, cause in rows.tolist()
        )

    def add_fault(self, fault: Fault) -> None:
        if not self._wanted.start <= fault.at <= self._wanted.end:
            return
        nodes, peers = fault.targets, np.full(len(fault.targets), -1)
        if fault.kind in ("cut", "heal"):
            nodes, peers = self._topology.i[fault.targets], self._topology.j[fault.targets]
        kept = self._is_chosen[nodes] | self._is_chosen[peers]
        self._write(
            f"{float(fault.at)!r},{fault.kind},{self._cells[node]},{self._cells[peer]},,\n"
            for node, peer in zip(nodes[kept], peers[kept], strict=True)
        )

    def _write(self, lines: Iterable[str]) -> None:
        path = self.log.path
        try:
            with path.open("a", encoding="utf-8", errors="backslashreplace", newline="") as file:
                file.writelines(lines)
        except OSError as error:
            raise InputError(
                f"events: {path} cannot be written: {error.strerror}. Narrow the log to some nodes "
                "or a span of time, or point TMPDIR at a folder with more room."
            ) from None
