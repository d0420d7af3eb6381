"""The memory and the time that a run will take, known before anything is built.

`tests/benchmarks/forecast.py` compares the forecast with real runs.
"""

import os
from dataclasses import dataclass, fields, is_dataclass

from netsync.core.errors import InputError
from netsync.core.memory import memory_room
from netsync.engines.choice import choose_engine
from netsync.experiment.inputs import Inputs
from netsync.experiment.work import Work, estimate_work
from netsync.protocols.interface import Protocol
from netsync.protocols.registry import find_protocol
from netsync.scenario.scenario import Scenario

SKIP_MEMORY_CHECK = "NETSYNC_SKIP_MEMORY_CHECK"

_ALWAYS_FITS = 100e6  # bytes; a sweep of small runs need not ask the system each time


@dataclass(frozen=True)
class _Costs:
    """Bytes beside the protocol's own records, and speed. They are set low rather than high."""

    node: float
    link: float
    number: float = 0.0  # one number in a protocol's record
    pair_in_reach: float = 0.0  # on a shared medium
    events_per_second: float = float("inf")


_COSTS = {
    None: _Costs(node=600, link=220),  # the centralized answer alone
    "compiled": _Costs(node=800, link=500, number=8, pair_in_reach=60, events_per_second=8e6),
    "simpy": _Costs(node=1400, link=1200, number=8, pair_in_reach=200, events_per_second=1.5e5),
}


@dataclass(frozen=True)
class Forecast:
    work: Work
    engine: str | None
    bytes: float
    seconds: float  # of simulating, on a typical core

    def require_memory(self) -> None:
        """Refuse a run that cannot fit in what this process may use."""
        if self.bytes < _ALWAYS_FITS or os.environ.get(SKIP_MEMORY_CHECK):
            return
        if self.bytes > (room := memory_room()).bytes:
            smaller = "Use fewer nodes or links" + ", the compiled engine" * (
                self.engine == "simpy"
            )
            raise InputError(
                f"topology: {self.work.nodes:,} nodes and {self.work.links:,.0f} links need at "
                f"least {_gigabytes(self.bytes)} of memory, and {_gigabytes(room.bytes)} is left "
                f"under {room.set_by}. {smaller}, or more memory. To try all the same, set the "
                f"environment variable {SKIP_MEMORY_CHECK}=1."
            )


def forecast(scenario: Scenario, inputs: Inputs, requested_engine: str = "auto") -> Forecast:
    work = estimate_work(scenario, inputs)
    engine, numbers = None, 0.0
    if scenario.protocol.name != "none":
        for_clocks = scenario.clocks is not None
        protocol = inputs.protocol or find_protocol(scenario.protocol.name, for_clocks=for_clocks)
        engine = choose_engine(requested_engine, protocol, work.events)
        numbers = _numbers_kept(protocol, work, scenario)
    costs = _COSTS[engine]
    size = work.nodes * costs.node + work.links * costs.link + numbers * costs.number
    size += work.pairs_in_reach * costs.pair_in_reach
    return Forecast(work, engine, size, work.events / costs.events_per_second)


def _numbers_kept(protocol: Protocol, work: Work, scenario: Scenario) -> float:
    """In all the nodes' records. Both ends of a link keep one, and a moving node a full table."""
    slots = work.nodes * scenario.mobility.neighbors if scenario.mobility else 2 * work.links
    return work.nodes * _numbers_in(protocol.node) + slots * _numbers_in(protocol.link)


def _numbers_in(record: type) -> int:
    blank = record()
    values = (getattr(blank, field.name) for field in fields(blank))
    return sum(map(_numbers_in_field, values))


def _numbers_in_field(value: object) -> int:
    if is_dataclass(value):
        return _numbers_in(type(value))
    return len(value) if isinstance(value, list) else 1


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 1e10 else f"{size / 1e9:.2g} GB"
