"""A Kalman filter for each link, fed with every timestamp that was delivered."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from netsync.core.graph import Topology
from netsync.core.types import Floats
from netsync.engines.deployment import Table
from netsync.protocols.clocks.tracking import Track, adapt, observe, offset_at, variance_at
from netsync.protocols.interface import ClockSettings


@dataclass(slots=True)
class LinkTrack(Track):
    """Both directions of a link, on the clock of the end `near`."""

    near: int = 0
    flight: float = 0.0  # half the mean round trip, on that clock


def _update(noise: Any, adapts: bool, tracks: Any, links: Any, rows: Any) -> None:
    for k in range(len(links)):
        link, row = tracks[links[k]], rows[k]
        if row[2] == link.near:
            at, apart, flight = row[4], row[3] - row[4], -link.flight
        else:
            at, apart, flight = row[3], row[4] - row[3], link.flight
        miss = observe(noise, link, at + flight, apart - flight)
        if adapts:
            adapt(link, miss)


def _predict(noise: Any, tracks: Any, readings: Any, answers: Any) -> None:
    for k in range(len(tracks)):
        link = tracks[k]
        if link.samples:
            answers[k, 0] = offset_at(link, readings[link.near])
            answers[k, 1] = 1 / variance_at(noise, link, readings[link.near])


@cache
def _compiled() -> Any:
    from netsync.engines.jit import compiled

    return compiled(_update, "clocks"), compiled(_predict, "clocks")


class LinkFilters:
    def __init__(
        self, topology: Topology, noise: ClockSettings, adapts: bool, skews: Floats, compile: bool
    ) -> None:
        self._size, self._adapts, self._compile = len(topology.nodes), adapts, compile
        keys = self._keys(topology.i, topology.j)
        self._order, self._sorted = np.argsort(keys), np.sort(keys)
        flight = noise.delay * (1 + skews[topology.i])
        self._noise: Any = noise
        self._tracks: Any
        if compile:
            from netsync.engines.records import filled, packed

            self._noise = packed(noise)[()]
            self._tracks = filled(
                Table(LinkTrack, len(keys), {"near": topology.i, "flight": flight})
            )
        else:
            ends = zip(topology.i.tolist(), flight.tolist(), strict=True)
            self._tracks = [LinkTrack(near=near, flight=each) for near, each in ends]
        self._update, self._predict = _compiled() if compile else (_update, _predict)

    def _keys(self, a: Any, b: Any) -> Any:
        return np.minimum(a, b) * self._size + np.maximum(a, b)

    def add(self, stamps: Any) -> None:
        keys = self._keys(stamps["sender"], stamps["receiver"])
        links: Any = self._order[np.searchsorted(self._sorted, keys)]
        rows: Any = np.column_stack([stamps[name] for name in stamps.dtype.names])
        if not self._compile:
            links, rows = links.tolist(), rows.tolist()
        self._update(self._noise, self._adapts, self._tracks, links, rows)

    def offsets(self, readings: Floats) -> Floats:
        """A row a link: the far clock minus the near one, and its weight, 0 if unheard."""
        answers = np.zeros((len(self._tracks), 2))
        now = readings if self._compile else readings.tolist()
        self._predict(self._noise, self._tracks, now, answers)
        return answers
