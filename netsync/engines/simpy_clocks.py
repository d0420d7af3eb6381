"""The SimPy engine with running clocks. It is a subclass, so that fixed phases pay nothing."""

from typing import Any

import numpy as np
from simpy import Event, Timeout

from netsync.core.types import Floats
from netsync.engines.base import ClockEngine, Deployment
from netsync.engines.simpy_engine import SimpyEngine, instances, unpacked
from netsync.engines.witness import Witness, testimony, witness
from netsync.protocols.interface import Action
from netsync.world.clocks import Clock, ProfilePoint, next_wake, read, set_alarm, timestamp
from netsync.world.links import Channel, transit


class SimpyClockEngine(SimpyEngine, ClockEngine):
    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        hardware = deployment.hardware
        assert hardware is not None
        self._model, self._witness_settings = hardware.model, hardware.witness_settings
        self._profile = instances(ProfilePoint, hardware.profile)
        self._clocks = instances(Clock, hardware.clocks)
        self._witnesses = instances(Witness, hardware.witnesses)
        self._witness_of_channel = [self._witnesses[k] for k in deployment.link_of_channel()]

    def readings(self, time: float) -> Floats:
        return np.array([read(self._model, self._profile, clock, time) for clock in self._clocks])

    def estimates(self, time: float) -> Floats:
        pairs = zip(self._nodes, self.readings(time).tolist(), strict=True)
        return np.array([self._protocol.estimate(self._settings, node, now) for node, now in pairs])

    def testimonies(self, readings: Floats) -> Floats:
        settings, now = self._witness_settings, readings.tolist()
        rows = [testimony(settings, link, now[link.near]) for link in self._witnesses]
        return np.array(rows).reshape(-1, 2)

    def _read(self, node: int) -> float:
        return read(self._model, self._profile, self._clocks[node], self._env.now)

    def _approach_alarm(self, node: int) -> None:
        self._set_timer(node, next_wake(self._model, self._clocks[node], self._env.now))

    def _wake(self, event: Event) -> None:
        node, timer = event.value  # type: ignore[misc]
        station = self._stations[node]
        if timer != station.timer:
            return
        now = self._read(node)
        if station.alive and not self._clocks[node].rings:
            self._approach_alarm(node)
            return
        handler = self._protocol.on_timer if station.alive else self._protocol.on_start
        station.alive = True
        links = self._links[station.first : station.last]
        self._act(node, handler(self._settings, self._nodes[node], links, now), now)

    def _act(self, node: int, action: Action, now: float) -> None:
        send, wait = unpacked(action)
        if send:
            self._broadcast(node, now)
        if wait >= 0:
            set_alarm(self._model, self._clocks[node], now, wait)
            self._approach_alarm(node)

    def _broadcast(self, node: int, now: float) -> None:
        env, protocol, model = self._env, self._protocol, self.deployment.network.model
        routes, key, size, frames = self._open_broadcast(node)
        for channel, link in routes:
            message: Any = protocol.message()
            protocol.compose(self._settings, self._nodes[node], link, message, now)
            message.sent_at = now
            delay = transit(model, channel, key, frames, env.now)
            if delay >= 0:
                flight = channel.delay if self._model.hides_jitter else delay
                frame = (channel, message, size, frames), key, delay - flight
                Timeout(env, flight, frame).callbacks.append(self._arrive)

    def _arrive(self, event: Event) -> None:
        """The radio stamps the frame. Jitter that timestamps do not see comes after that."""
        delivery, key, hold = event.value  # type: ignore[misc]
        channel, message = delivery[:2]
        if not self._stations[channel.receiver].alive:
            return
        clock = self._clocks[channel.receiver]
        message.received_at = timestamp(self._model, self._profile, clock, self._env.now, key)
        if hold > 0:
            Timeout(self._env, hold).callbacks.append(lambda _: self._hand_over(*delivery))
        else:
            self._hand_over(*delivery)

    def _hand_over(self, channel: Channel, message: Any, size: int, frames: int) -> None:
        node, traffic = channel.receiver, self._traffic
        if not self._stations[node].alive:
            return
        traffic.deliveries += 1
        traffic.bytes_received += size
        traffic.frames_received += frames
        witness(self._witness_settings, self._witness_of_channel[channel.back], node, message)
        state, link, now = self._nodes[node], self._links[channel.back], self._read(node)
        self._act(node, self._protocol.on_message(self._settings, state, link, message, now), now)
