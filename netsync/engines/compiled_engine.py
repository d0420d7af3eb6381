"""The compiled engine: the same handlers and link model, message by message, under Numba."""

import numpy as np

from netsync.core.types import Floats
from netsync.engines.base import ClockEngine, Deployment, Engine, Station, Traffic
from netsync.engines.calendar import enlarged, new_calendar, taken
from netsync.engines.kernels import DONE, FULL, Envelope, State, Timing, kernels_for, probes
from netsync.engines.prefetch import new_timer_log
from netsync.engines.records import Records, filled, packed
from netsync.engines.witness import Witness
from netsync.world.clocks import Clock, ProfilePoint
from netsync.world.links import Channel


def _padded(records: Records, size: int) -> Records:
    longer = np.zeros(size, records.dtype)
    longer[: len(records)] = records
    return longer


class CompiledEngine(Engine):
    _timing: Timing | None = None
    events_per_call = 1_000_000

    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        network, protocol = deployment.network, deployment.protocol
        count = network.node_count
        self._kernels = kernels_for(protocol)
        self._most_per_event = int(np.diff(network.first).max()) + 1  # a broadcast and a timer
        self._calendar = new_calendar(count + len(network.receiver), deployment.settings.interval)
        self._state = State(
            settings=packed(deployment.settings),
            model=packed(network.model),
            traffic=packed(Traffic()),
            blank_message=packed(protocol.message()),
            stations=filled(Station, deployment.stations()),
            channels=filled(Channel, deployment.channels()),
            nodes=filled(protocol.node, deployment.nodes(np.arange(count))),
            links=filled(protocol.link, deployment.links(slice(None))),
            messages=packed(protocol.message()),
            timer_log=new_timer_log(count, len(network.receiver)),
        )
        self._make_room(count + count // 8)
        self._kernels.boot(self._state, self._calendar, 0, count, 0.0)

    @property
    def time(self) -> float:
        return float(self._calendar.cursor["time"][0])

    @property
    def traffic(self) -> Traffic:
        return Traffic(*self._state.traffic[0].item())

    @property
    def events(self) -> int:
        return taken(self._calendar)

    def advance(self, until: float) -> bool:
        limits = float(until), self.events_per_call, self._most_per_event
        status = self._kernels.advance(self._state, self._timing, self._calendar, *limits)
        if status == FULL:
            self._make_room(len(self._calendar.events) // 2)
        return status == DONE

    def readings(self, time: float) -> Floats:
        return np.asarray(time + self._state.stations["clock_offset"])

    def estimates(self, time: float) -> Floats:
        answers = np.empty(len(self._state.nodes))
        self._kernels.estimates(self._state, self.readings(time), answers)
        return answers

    def _make_room(self, events: int) -> None:
        self._calendar = enlarged(self._calendar, events + self._most_per_event)
        slots = len(self._calendar.events)
        self._state = self._state._replace(messages=_padded(self._state.messages, slots))
        if self._timing:
            self._timing = self._timing._replace(envelopes=_padded(self._timing.envelopes, slots))

    def _stop(self, node: int) -> None:
        self._state.stations["alive"][node] = False
        self._state.stations["timer"][node] = -1

    def _boot(self, node: int, time: float) -> None:
        if self._calendar.cursor["spare"][0] == 0:
            self._make_room(len(self._calendar.events) // 2)
        deployment, state = self.deployment, self._state
        own = slice(*deployment.network.first[node : node + 2])
        state.nodes[node] = filled(deployment.protocol.node, deployment.nodes(np.array([node])))[0]
        state.links[own] = filled(deployment.protocol.link, deployment.links(own))
        self._kernels.boot(state, self._calendar, node, node + 1, float(time))

    def _switch(self, channel: int, up: bool) -> None:
        self._state.channels["up"][channel] = up


class CompiledClockEngine(CompiledEngine, ClockEngine):
    def __init__(self, deployment: Deployment) -> None:
        hardware = deployment.hardware
        assert hardware is not None
        steps_per_timer = int(deployment.settings.interval / hardware.model.step)
        self.events_per_call = 1 + self.events_per_call // (1 + steps_per_timer)
        self._read_clocks, self._hear_witnesses = probes()
        self._timing = Timing(
            model=packed(hardware.model),
            witness_settings=packed(hardware.witness_settings),
            profile=filled(ProfilePoint, hardware.profile),
            clocks=filled(Clock, hardware.clocks),
            witnesses=filled(Witness, hardware.witnesses),
            link_of_channel=deployment.link_of_channel(),
            envelopes=packed(Envelope()),
        )
        super().__init__(deployment)

    def readings(self, time: float) -> Floats:
        answers = np.empty(len(self._state.nodes))
        self._read_clocks(self._timing, float(time), answers)
        return answers

    def testimonies(self, readings: Floats) -> Floats:
        answers = np.empty((len(self._state.links) // 2, 2))
        self._hear_witnesses(self._timing, readings, answers)
        return answers
