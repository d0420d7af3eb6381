"""The compiled back end: a calendar queue, and the state as NumPy records, under Numba."""

from dataclasses import is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsync.core.types import Floats
from netsync.engines.calendar import enlarge, new_calendar
from netsync.engines.deployment import Deployment, Table
from netsync.engines.engine import LOGS, Engine
from netsync.engines.kernels import kernels_for
from netsync.engines.numba_internals import Storage
from netsync.engines.records import Records, filled, layout, packed
from netsync.engines.rules.state import BasicEvent, RadioEvent, StampedEvent

_EVENTS_PER_CALL = 1_000_000
_LOG_NUMBERS = 1 << 20


class CompiledEngine(Engine):
    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        network, protocol, features = deployment.network, deployment.protocol, deployment.features
        count, interval = network.node_count, deployment.settings.interval
        self._kernels = kernels_for(protocol, features)
        # What one event can add at most: a timer, and a message and a signal for each receiver.
        self._room = 2 + (2 * count if features.moving else int(np.diff(network.first).max()))
        self._events_per_call = _EVENTS_PER_CALL
        if deployment.hardware:  # a timer may take its clock through many steps
            self._events_per_call //= 1 + int(interval / deployment.hardware.model.step)

        members = {name: _as_array(each) for name, each in deployment.initial_state().items()}
        members |= new_calendar(_event_fields(deployment), count + len(members["links"]), interval)
        members |= {name: np.zeros(_LOG_NUMBERS + 8 * self._room) for name in LOGS}
        members["discarded"] = np.zeros((), members["events"].dtype)
        members["blank_message"] = packed(protocol.message())
        self._blanks = {"nodes": packed(protocol.node()), "links": packed(protocol.link())}
        members["blank_link"] = self._blanks["links"]
        self._sim = Storage(members)
        enlarge(self._sim, (1 + features.moving) * count + count // 8 + self._room)
        if features.moving:
            self._kernels.start_moving(self._sim)
        self._switch_on(0, count, 0.0)

    def column(self, table: str, field: str) -> NDArray[Any]:
        return np.array(self._sim[table][field])

    def _member(self, name: str) -> Any:
        return self._sim[name]

    def _record(self, table: str, index: int) -> Any:
        return self._sim[table].view(np.recarray)[index]

    def _overwrite(self, table: str, first: int, records: Table) -> None:
        self._sim[table][first : first + records.size] = filled(records, self._blanks[table])

    def _take_log(self, name: str) -> Floats:
        log = self._sim[name]
        used, log[0] = int(log[0]), 0
        return np.asarray(log[1 : 1 + used])

    def _switch_on(self, first: int, last: int, time: float) -> None:
        self._make_room()
        self._kernels.switch_on(self._sim, first, last, float(time))

    def _make_room(self) -> None:
        if self._sim["cursor"]["spare"] < self._room:
            enlarge(self._sim, len(self._sim["events"]) // 2 + self._room)

    def _advance(self, until: float) -> bool:
        for name in LOGS:
            self._sim[name][0] = 0
        self._make_room()
        limits = float(until), 1 + self._events_per_call, self._room
        handled = self._kernels.handle_events(self._sim, *limits)
        self.events += max(handled, -1 - handled)
        return bool(handled >= 0)

    def _pending(self) -> int:
        return len(self._sim["events"]) - 1 - int(self._sim["cursor"]["spare"])

    def _observe(self, time: float) -> tuple[Floats, Floats]:
        readings, estimates = np.empty((2, self.deployment.network.node_count))
        self._kernels.observe(self._sim, float(time), readings, estimates)
        return readings, estimates


def _as_array(member: Any) -> Records:
    if isinstance(member, Table):
        return filled(member, packed(member.record()))
    return packed(member) if is_dataclass(member) else np.asarray(member)


def _event_fields(deployment: Deployment) -> list[Any]:
    """No more than the run needs, since a large network waits mostly for memory."""
    event: type = StampedEvent if deployment.hardware else BasicEvent
    own = layout(RadioEvent if deployment.network.medium else event)
    fields = [(name, own[name]) for name in own.names or ()]
    return [*fields, ("message", layout(deployment.protocol.message))]
