"""What a run can ask of an engine, whichever back end holds its queue and its state.

Both back ends run the same rules, and keep events at one instant in the order in which they were
scheduled, so their runs agree message for message.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsync.core.errors import InputError
from netsync.core.types import Floats, Indices
from netsync.engines.deployment import Deployment, Table
from netsync.engines.handler_errors import explained
from netsync.engines.rules.losses import CAUSES, EVENT_COLUMNS
from netsync.engines.rules.node import TIMESTAMP_COLUMNS
from netsync.engines.rules.state import HANDLERS
from netsync.world.faults import Fault

LOGS = {"timestamp_log": TIMESTAMP_COLUMNS, "event_log": EVENT_COLUMNS}
_SPARE_EVENTS = 1_000_000
_TIME_COLUMNS = ("time", "sent_at", "received_at")


@dataclass(frozen=True, eq=False)
class Traffic:
    """Each node's totals. Bytes are the protocol's own, without the frames' headers."""

    broadcasts: Indices  # that the protocol asked for
    bytes_sent: Indices
    frames_sent: Indices
    deliveries: Indices
    bytes_received: Indices
    frames_received: Indices
    bytes_missed: Indices
    frames_missed: Indices
    assessments: Indices  # of the channel
    accesses: Indices  # messages that reached a shared medium
    access_time: Floats  # that those waited
    uptime: Floats
    losses: dict[str, int]  # over the whole network, by cause


class Engine(ABC):
    """Moves time and messages. Every node starts at time 0."""

    events = 0  # handled so far

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self._until = 0.0
        count = deployment.network.node_count
        self._most_pending = _most_pending(deployment)
        self._uptime, self._up_since = np.zeros(count), np.zeros(count)  # NaN while down

    @property
    def time(self) -> float:
        """The true time of the last event."""
        return float(self._member("time"))

    @property
    def broadcasts(self) -> int:
        return int(self.column("devices", "broadcasts").sum())

    @property
    def traffic(self) -> Traffic:
        count, shared = self.deployment.network.node_count, self.deployment.network.medium
        of_macs = ("assessments", "accesses", "access_time")
        of_devices = Traffic.__annotations__.keys() - {*of_macs, "uptime", "losses"}
        totals = {name: self.column("devices", name) for name in of_devices}
        for name in of_macs:
            totals[name] = self.column("macs", name) if shared else np.zeros(count)
        return Traffic(
            **totals,
            uptime=self._uptime + np.nan_to_num(self._until - self._up_since),
            losses=dict(zip(CAUSES, map(int, self._member("losses")), strict=True)),
        )

    def advance(self, until: float) -> bool:
        """Handle events before `until`, for a moment. True once none is left; else call again.

        Between calls Python sees Ctrl-C, draws progress and can take the logs.
        """
        self._until = until
        with self._explaining_errors(None):
            is_there = self._advance(until)
        if self._pending() > self._most_pending:
            raise InputError(
                f"protocol: messages multiply, and {self._pending():,} are under way at "
                f"{self.time:.9g} s of simulated time. Do not answer every message with a "
                "broadcast: forward only what is new, or send from the timer."
            )
        return is_there

    def observe(self, time: float) -> tuple[Floats, Floats]:
        """Every node's hardware clock and its answer at `time`, which must have been reached."""
        with self._explaining_errors(time):
            return self._observe(time)

    def estimates(self, time: float) -> Floats:
        return self.observe(time)[1]

    def take_timestamps(self) -> NDArray[np.void]:
        """With running clocks, a record of `TIMESTAMP_COLUMNS` for each delivery of the last
        `advance`. The wire format has not rounded them, and propagation time is taken out."""
        return _as_records(self._take_log("timestamp_log"), TIMESTAMP_COLUMNS)

    def take_events(self) -> NDArray[np.void]:
        """A record of `EVENT_COLUMNS` for each send, reception and loss of the last `advance`."""
        return _as_records(self._take_log("event_log"), EVENT_COLUMNS)

    def apply(self, fault: Fault) -> None:
        """Apply a fault, once its time has been reached. Messages under way fly on."""
        if fault.kind in ("cut", "heal"):
            for index in self.deployment.network.directions_of_link[fault.targets].flat:
                self._record("directed_links", int(index)).up = fault.kind == "heal"
            return
        self._uptime[fault.targets] += np.nan_to_num(fault.at - self._up_since[fault.targets])
        self._up_since[fault.targets] = fault.at if fault.kind == "restart" else np.nan
        for node in fault.targets.tolist():
            device = self._record("devices", node)
            device.alive = False
            device.timer += 1
            if fault.kind == "restart":
                self._overwrite("nodes", node, self.deployment.nodes(node, node + 1))
                first_slot = int(self.deployment.first_slot[node])
                self._overwrite("links", first_slot, self.deployment.links(node, node + 1))
                self._switch_on(node, node + 1, fault.at)

    def node_state(self, node: int) -> Any:
        """A node's own record, to look at."""
        return self._record("nodes", node)

    @contextmanager
    def _explaining_errors(self, time: float | None) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            label = self.deployment.network.labels[self._member("handler_node")]
            handler = HANDLERS[self._member("handler")]
            raise explained(error, handler, label, self.time if time is None else time) from error

    # What a back end supplies.

    @abstractmethod
    def column(self, table: str, field: str) -> NDArray[Any]:
        """A copy of one field of all records of a table of `Simulation`."""

    @abstractmethod
    def _member(self, name: str) -> Any: ...

    @abstractmethod
    def _record(self, table: str, index: int) -> Any: ...

    @abstractmethod
    def _overwrite(self, table: str, first: int, records: Table) -> None: ...

    @abstractmethod
    def _take_log(self, name: str) -> Floats:
        """Its numbers, row after row. The log is then empty."""

    @abstractmethod
    def _switch_on(self, first: int, last: int, time: float) -> None: ...

    @abstractmethod
    def _advance(self, until: float) -> bool: ...

    @abstractmethod
    def _pending(self) -> int:
        """The events in the queue."""

    @abstractmethod
    def _observe(self, time: float) -> tuple[Floats, Floats]: ...


def _most_pending(deployment: Deployment) -> float:
    """More events than wait at once even if every node floods the network. Beyond is a storm."""
    network, count = deployment.network, deployment.network.node_count
    links, delay = len(network.receiver), float(network.delay.max(initial=0.0))
    if network.motion:
        links, delay = count * count, network.motion.ranges.delay
    intervals_in_flight = (delay + network.model.jitter) / deployment.settings.interval
    return _SPARE_EVENTS + (count + links) * (100 + count) * (1 + intervals_in_flight)


def _as_records(numbers: Floats, columns: tuple[str, ...]) -> NDArray[np.void]:
    rows = numbers.reshape(-1, len(columns))
    records = np.empty(len(rows), _record_type(columns))
    for place, name in enumerate(columns):
        records[name] = rows[:, place]
    return records


@cache
def _record_type(columns: tuple[str, ...]) -> np.dtype[np.void]:
    return np.dtype([(name, float if name in _TIME_COLUMNS else np.int64) for name in columns])
