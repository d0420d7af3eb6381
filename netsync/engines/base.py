"""What the two engines share: their interface, and the records they build at the start.

Events at one instant happen in the order in which they were scheduled. Both engines keep that
order and do the same arithmetic, so their runs agree message for message.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netsync.core.draws import purpose_key, subkey, uniforms
from netsync.core.types import Floats, Indices
from netsync.engines.witness import WitnessSettings
from netsync.protocols.interface import Protocol, Settings
from netsync.world.clocks import ClockModel
from netsync.world.faults import Fault
from netsync.world.network import Network

Columns: TypeAlias = dict[str, NDArray[Any]]

_CLOCK_SPREAD = 1000  # intervals


@dataclass(slots=True)
class Station:
    """The engine's own record of a node, which the protocol never sees."""

    first: int = 0  # its channels are first … last − 1
    last: int = 0
    key: int = 0  # addresses the fate of its broadcasts
    broadcasts: int = 0
    timer: int = -1  # names its pending timer; any other that fires was replaced
    clock_offset: float = 0.0
    alive: bool = False


@dataclass(slots=True)
class Traffic:
    """Running totals. Bytes are the protocol's own, without the frames' headers."""

    broadcasts: int = 0
    deliveries: int = 0
    bytes: int = 0
    frames: int = 0
    bytes_received: int = 0
    frames_received: int = 0


@dataclass(frozen=True, eq=False)
class Hardware:
    """Running clocks, and the witnesses of their timestamps."""

    model: ClockModel
    profile: Columns  # of `ProfilePoint`
    clocks: Columns  # of `Clock`, by node
    witness_settings: WitnessSettings
    witnesses: Columns  # of `Witness`, by link


@dataclass(frozen=True, eq=False)
class Deployment:
    """A protocol on a network: all that an engine needs."""

    network: Network
    protocol: Protocol
    settings: Settings
    start: Floats  # each node's starting phase
    seed: int
    hardware: Hardware | None = None  # None: phases are fixed, and clocks are ideal

    def _keys(self, purpose: str, nodes: Indices) -> Indices:
        return subkey(purpose_key(self.seed, purpose), nodes)

    def stations(self) -> Columns:
        nodes, first = np.arange(self.network.node_count), self.network.first
        # Clocks disagree from the start, so that a reading tells nothing of true time.
        offsets = _CLOCK_SPREAD * uniforms(purpose_key(self.seed, "clock offset"), nodes)
        return {
            "first": first[:-1],
            "last": first[1:],
            "key": self._keys("links", nodes),
            "clock_offset": self.settings.interval * offsets,
        }

    def channels(self) -> Columns:
        return {name: getattr(self.network, name) for name in ("receiver", "back", "loss", "delay")}

    def link_of_channel(self) -> Indices:
        return np.argsort(self.network.channels_of_link.ravel()) // 2

    def nodes(self, nodes: Indices) -> Columns:
        return {"id": nodes, "key": self._keys("protocol", nodes), "start": self.start[nodes]}

    def links(self, channels: slice) -> Columns:
        return {
            "neighbor": self.network.receiver[channels],
            "weight": self.network.weight[channels],
            "rotation": self.network.rotation[channels],
        }


class Engine(ABC):
    """Moves time and messages. Every node starts at time 0."""

    events_per_call: int  # of `advance`; between calls Python sees Ctrl-C and draws progress

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment

    @property
    @abstractmethod
    def time(self) -> float:
        """The true time of the last event."""

    @property
    @abstractmethod
    def traffic(self) -> Traffic:
        """A copy of the totals so far."""

    @property
    @abstractmethod
    def events(self) -> int:
        """How many timers and messages have been handled."""

    @abstractmethod
    def advance(self, until: float) -> bool:
        """Handle events before `until`, for a moment. True once none is left; else call again."""

    @abstractmethod
    def estimates(self, time: float) -> Floats:
        """Every node's answer at `time`, which must have been advanced to."""

    @abstractmethod
    def _stop(self, node: int) -> None: ...

    @abstractmethod
    def _boot(self, node: int, time: float) -> None:
        """Wipe a node's memory, and start it at `time`."""

    @abstractmethod
    def _switch(self, channel: int, up: bool) -> None: ...

    def apply(self, fault: Fault) -> None:
        """Let a fault strike, once its time has been advanced to. Messages under way fly on."""
        if fault.kind in ("cut", "heal"):
            for channel in self.deployment.network.channels_of_link[fault.targets].flat:
                self._switch(int(channel), fault.kind == "heal")
            return
        for node in fault.targets.tolist():
            self._stop(node)
            if fault.kind == "restart":
                self._boot(node, fault.at)


class ClockEngine(Engine):
    """An engine whose nodes have running clocks. Looking at them disturbs nothing."""

    @abstractmethod
    def readings(self, time: float) -> Floats:
        """Every hardware clock at `time`, which must have been advanced to."""

    @abstractmethod
    def testimonies(self, readings: Floats) -> Floats:
        """A row a link: its `testimony` at the instant of these readings."""
