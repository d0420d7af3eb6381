"""The SimPy back end: each event is a SimPy event, and the state is plain Python objects."""

from dataclasses import fields
from itertools import repeat
from operator import attrgetter, call
from types import MethodType
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import NORMAL

from netsync.core.types import Floats
from netsync.engines.deployment import Deployment, Table
from netsync.engines.engine import LOGS, Engine
from netsync.engines.handler_errors import require_declared_types
from netsync.engines.linking import Rules
from netsync.engines.rules.state import RadioEvent, Simulation

_EVENTS_PER_CALL = 50_000


class _Event(simpy.Event):
    """Triggered from the start, like a `Timeout`. A process for each would be far slower."""

    __slots__ = ("callbacks", "message", *(field.name for field in fields(RadioEvent)))
    _ok, _value = True, None
    node: int
    callbacks: Any

    __init__ = object.__init__  # the rules fill it in


class SimpyEngine(Engine):
    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        self._env = simpy.Environment()
        self._observations = 0
        self._sim = sim = Simulation()
        members = {
            "discarded": _Event(),
            "blank_message": deployment.protocol.message,
            "blank_link": deployment.protocol.link,
            **{name: [] for name in LOGS},
        }
        for name, member in (members | deployment.initial_state()).items():
            setattr(sim, name, _as_objects(member))

        callbacks: dict[int, Any] = {}
        self._rules = Rules(
            self._back_end(callbacks), deployment.protocol, deployment.features, deployment.settings
        )
        callbacks |= {kind: (MethodType(rule, sim),) for kind, rule in self._rules.by_kind.items()}
        if deployment.features.moving:
            self._rules.start_moving(sim)
        self._switch_on(0, deployment.network.node_count, 0.0)

    def _back_end(self, callbacks: dict[int, Any]) -> dict[str, Any]:
        enqueue = self._env.schedule

        def schedule(sim: Simulation, delay: float, kind: int, node: int) -> _Event:
            event: _Event = _Event()
            event.callbacks, event.node = callbacks[kind], node
            enqueue(event, NORMAL, delay)
            return event

        def reschedule(sim: Simulation, event: _Event, delay: float, kind: int) -> None:
            event.callbacks = callbacks[kind]
            enqueue(event, NORMAL, delay)

        return {
            "schedule": schedule,
            "reschedule": reschedule,
            "fresh": call,
            "copy_of": _copier(self.deployment.protocol.message),
            "append": list.append,
        }

    def column(self, table: str, field: str) -> NDArray[Any]:
        return np.array(list(map(attrgetter(field), self._member(table))))

    def _member(self, name: str) -> Any:
        return getattr(self._sim, name)

    def _record(self, table: str, index: int) -> Any:
        return self._member(table)[index]

    def _overwrite(self, table: str, first: int, records: Table) -> None:
        self._member(table)[first : first + records.size] = _as_objects(records)

    def _take_log(self, name: str) -> Floats:
        numbers = np.array(self._member(name), float)
        self._member(name).clear()
        return numbers

    def _switch_on(self, first: int, last: int, time: float) -> None:
        self._rules.switch_on(self._sim, first, last, time)

    def _advance(self, until: float) -> bool:
        sim, peek, step = self._sim, self._env.peek, self._env.step
        for name in LOGS:
            self._member(name).clear()
        for handled in range(_EVENTS_PER_CALL):
            if (time := peek()) >= until:
                self.events += handled
                return True
            sim.time = time
            step()
        self.events += _EVENTS_PER_CALL
        return False

    def _pending(self) -> int:
        return len(self._env._queue)  # SimPy has no public count

    def _observe(self, time: float) -> tuple[Floats, Floats]:
        sim = self._sim
        self._observations += 1
        if self.deployment.protocol.compilable:
            # All records are looked at ever more rarely, since that costs more than an interval.
            last = slice(None if self._observations.bit_count() == 1 else -1, None)
            for record in (*sim.nodes[last], *sim.links[last]):
                require_declared_types(record)
        readings, estimates = [0.0] * len(sim.nodes), [0.0] * len(sim.nodes)
        self._rules.observe(sim, time, readings, estimates)
        return np.array(readings), np.array(estimates)


def _copier(record: type) -> Any:
    """Several times as quick as `copy.copy`."""
    lines = [f"    copy.{field.name} = source.{field.name}\n" for field in fields(record)]
    scope: dict[str, Any] = {"__name__": __name__, "new": object.__new__, "record": record}
    exec(f"def copy_of(source):\n    copy = new(record)\n{''.join(lines)}    return copy", scope)
    return scope["copy_of"]


def _as_objects(member: Any) -> Any:
    if isinstance(member, np.ndarray):
        return member.tolist()
    if not isinstance(member, Table):
        return member
    record, size, columns = member
    rows = (
        zip(*(each.tolist() for each in columns.values()), strict=True)
        if columns
        else repeat((), size)
    )
    return [record(**dict(zip(columns, row, strict=True))) for row in rows]
