"""The reference engine: a SimPy event for every timer and every delivery."""

from collections.abc import Iterable
from copy import copy
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from simpy import Environment, Event, Timeout

from netsync.core.draws import subkey
from netsync.core.errors import InputError
from netsync.core.types import Floats
from netsync.engines.base import Columns, Deployment, Engine, Station, Traffic
from netsync.protocols.interface import NOTHING, Action
from netsync.world.links import Channel, frame_count, transit

Record = TypeVar("Record")


def instances(record: type[Record], columns: Columns) -> list[Record]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [record(**dict(zip(columns, row, strict=True))) for row in rows]


def unpacked(action: Action) -> Action:
    if type(action) is not tuple:
        raise InputError(
            f"protocol: a handler returned {action!r}. on_start, on_timer and on_message must each "
            "return NOTHING, wait(…), broadcast() or broadcast_and_wait(…)."
        )
    return action


def require_declared_types(record: Any) -> None:
    """The compiled engine would cut a fraction off in silence, and so run another protocol."""
    for field in fields(record):
        value = getattr(record, field.name)
        if field.type in (int, "int") and isinstance(value, float) and value % 1:
            raise InputError(
                f"protocol: {type(record).__name__}.{field.name} is declared int, but holds "
                f"{value:g}. Declare it float."
            )


class SimpyEngine(Engine):
    """Uses callbacks: a SimPy process for each message would be several times slower."""

    events_per_call = 50_000

    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        self._env = Environment()
        self._protocol, self._settings = deployment.protocol, deployment.settings
        self._traffic = Traffic()
        self._timers_set = self._events = 0
        self._stations = instances(Station, deployment.stations())
        self._channels = instances(Channel, deployment.channels())
        self._nodes: list[Any] = [None] * len(self._stations)
        self._links: list[Any] = [None] * len(self._channels)
        for node in range(len(self._stations)):
            self._boot(node, 0.0)

    @property
    def time(self) -> float:
        return self._env.now

    @property
    def traffic(self) -> Traffic:
        return copy(self._traffic)

    @property
    def events(self) -> int:
        return self._events

    def advance(self, until: float) -> bool:
        peek, step = self._env.peek, self._env.step
        for handled in range(self.events_per_call):
            if peek() >= until:
                self._events += handled
                return True
            step()
        self._events += self.events_per_call
        return False

    def estimates(self, time: float) -> Floats:
        if self._protocol.compilable:
            for record in (self._nodes[-1], *self._links[-1:]):
                require_declared_types(record)
        estimate, settings = self._protocol.estimate, self._settings
        pairs = zip(self._nodes, self._stations, strict=True)
        return np.array([estimate(settings, node, time + at.clock_offset) for node, at in pairs])

    def _stop(self, node: int) -> None:
        self._stations[node].alive = False
        self._stations[node].timer = -1

    def _boot(self, node: int, time: float) -> None:
        station = self._stations[node]
        own = slice(station.first, station.last)
        [self._nodes[node]] = instances(
            self._protocol.node, self.deployment.nodes(np.array([node]))
        )
        self._links[own] = instances(self._protocol.link, self.deployment.links(own))
        self._set_timer(node, max(0.0, time - self._env.now))

    def _switch(self, channel: int, up: bool) -> None:
        self._channels[channel].up = up

    def _set_timer(self, node: int, delay: float) -> None:
        self._timers_set += 1
        self._stations[node].timer = self._timers_set
        Timeout(self._env, delay, (node, self._timers_set)).callbacks.append(self._wake)

    def _wake(self, event: Event) -> None:
        node, timer = event.value  # type: ignore[misc]
        station = self._stations[node]
        if timer != station.timer:
            return
        # A node's first timer is its power switch.
        handler = self._protocol.on_timer if station.alive else self._protocol.on_start
        station.alive = True
        links = self._links[station.first : station.last]
        now = self._env.now + station.clock_offset
        self._act(node, handler(self._settings, self._nodes[node], links, now), now)

    def _deliver(self, event: Event) -> None:
        channel, message, size, frames = event.value  # type: ignore[misc]
        node = channel.receiver
        station = self._stations[node]
        if not station.alive:
            return
        traffic = self._traffic
        traffic.deliveries += 1
        traffic.bytes_received += size
        traffic.frames_received += frames
        now = self._env.now + station.clock_offset
        link = self._links[channel.back]
        action = self._protocol.on_message(self._settings, self._nodes[node], link, message, now)
        if action is not NOTHING:
            self._act(node, action, now)

    def _act(self, node: int, action: Action, now: float) -> None:
        send, wait = unpacked(action)
        if send:
            self._broadcast(node, now)
        if wait >= 0:
            self._set_timer(node, wait)

    def _broadcast(self, node: int, now: float) -> None:
        env, settings, model = self._env, self._settings, self.deployment.network.model
        compose, blank, deliver = self._protocol.compose, self._protocol.message, self._deliver
        state, time = self._nodes[node], env.now
        routes, key, size, frames = self._open_broadcast(node)
        for channel, link in routes:
            # Lost messages are composed too, or a handler could learn their fate.
            message = blank()
            compose(settings, state, link, message, now)
            delay = transit(model, channel, key, frames, time)
            if delay >= 0:
                Timeout(env, delay, (channel, message, size, frames)).callbacks.append(deliver)

    def _open_broadcast(self, node: int) -> tuple[Iterable[tuple[Channel, Any]], int, int, int]:
        """Count a broadcast. Returns its channels with their links, its key, bytes and frames."""
        station, traffic = self._stations[node], self._traffic
        own = slice(station.first, station.last)
        links = self._links[own]
        size = self._protocol.size(self._settings, self._nodes[node], links)
        frames = frame_count(self.deployment.network.model, size)
        key = subkey(station.key, station.broadcasts)
        station.broadcasts += 1
        traffic.broadcasts += 1
        traffic.bytes += size
        traffic.frames += frames
        return zip(self._channels[own], links, strict=True), key, size, frames
