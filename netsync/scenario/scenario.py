"""What a scenario can say. The reference page and the JSON Schema are made from these models."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from netsync.core.limits import MAX_INTERVALS, require_within
from netsync.scenario.centralized import CLOCK_METHODS, CentralizedTable
from netsync.scenario.clocks import ClocksTable
from netsync.scenario.faults import ChurnTable, FaultTable
from netsync.scenario.fields import (
    Span,
    Table,
    Time,
    Whole,
)
from netsync.scenario.intervals import with_intervals_in_seconds
from netsync.scenario.links import LinksTable
from netsync.scenario.measurements import MeasurementsTable
from netsync.scenario.mobility import MobilityTable
from netsync.scenario.protocol import ProtocolTable
from netsync.scenario.radio import RadioTable
from netsync.scenario.sweep import SweepTable
from netsync.scenario.topology import TopologyTable

FORMAT = 1


class Scenario(Table):
    """One simulation."""

    format: Literal[1] = 1
    """The version of the scenario format."""
    netsync_version: str | None = None
    """The release that saved this file, in a result folder. It changes nothing."""
    title: str | None = None
    """A name for listings and reports."""
    seed: Whole = 1
    """Fixes every random draw."""
    duration: Span = 600.0
    """Simulated time. Like `warmup` and the times of faults, it may be `"200 intervals"`."""
    warmup: Time | None = None
    """With `[clocks]`: error figures cover the time after this. By default half the duration."""
    topology: TopologyTable = TopologyTable()
    measurements: MeasurementsTable = MeasurementsTable()
    clocks: ClocksTable | None = None
    links: LinksTable = LinksTable()
    radio: RadioTable = RadioTable()
    mobility: MobilityTable | None = None
    protocol: ProtocolTable = ProtocolTable()
    centralized: CentralizedTable = CentralizedTable()
    faults: tuple[FaultTable, ...] = ()
    churn: ChurnTable | None = None
    sweep: SweepTable | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_intervals(cls, keys: Any) -> Any:
        return with_intervals_in_seconds(keys) if isinstance(keys, Mapping) else keys

    @model_validator(mode="before")
    @classmethod
    def _synchronized_nodes_sleep(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or keys.get("clocks") is None:
            return keys
        if not isinstance(radio := keys.get("radio", {}), Mapping):
            return keys
        return {**keys, "radio": {"listening": "scheduled", **radio}}

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        cure = "Shorten duration, or lengthen protocol.interval."
        require_within(self.intervals, MAX_INTERVALS, "intervals", "duration", cure)
        if self.churn:
            cycles = self.duration / (self.churn.uptime + self.churn.downtime)
            require_within(cycles, MAX_INTERVALS, "crashes a node", "churn", "Lengthen uptime.")
        if self.measurements.path and self.topology.model_fields_set:
            raise ValueError(
                "measurements.path brings its own topology. Remove the [topology] table."
            )
        if self.clocks:
            self.clocks.check_run(self.duration, self.protocol.interval)
            self._check_clocks_stand_alone()
        elif self.topology.one_way:
            raise ValueError(
                "topology.one_way is for running clocks: a phase is measured both ways. "
                "Remove it, or add a [clocks] table."
            )
        elif self.centralized.method in CLOCK_METHODS:
            raise ValueError(
                f'centralized.method = "{self.centralized.method}" is for running clocks. '
                "Remove it, or add a [clocks] table."
            )
        elif self.warmup:
            raise ValueError("warmup is for running clocks. Remove it, or add a [clocks] table.")
        return self

    @model_validator(mode="after")
    def _radio_keys_apply(self) -> Self:
        table = self.topology
        has_distances = table.is_in_metres or self.mobility is not None
        for key, applies, cure in (
            ("range", has_distances, "topology.spacing"),
            (
                "min_delivery",
                has_distances and self.is_linked_by_radio,
                'topology.spacing and radio.medium = "shared"',
            ),
        ):
            if getattr(table, key) is not None and table.kind != "file" and not applies:
                other = "" if table.is_given else f", or {cure}"  # a graph takes no spacing
                raise ValueError(
                    f"topology.{key} is for a topology from a file or a layout in metres, but the "
                    f"kind is '{table.kind}'. Remove it, or set topology.path{other}."
                )
        if table.kind != "file" and table.range and table.min_delivery is not None:
            raise ValueError("topology.range and min_delivery each decide the links. Remove one.")
        if self.radio.listening == "scheduled" and not self.clocks:
            raise ValueError(
                'radio.listening = "scheduled" sizes its windows by the error of running clocks. '
                "Add a [clocks] table, or listen in another way."
            )
        return self

    @model_validator(mode="after")
    def _links_can_move(self) -> Self:
        if not self.mobility:
            return self
        if not self.clocks:
            raise ValueError(
                "[mobility] is for running clocks: fixed phases are measured once, on fixed links. "
                "Remove it, or add a [clocks] table."
            )
        for key, is_set in (
            ("[links.burst]", self.links.burst),
            ("A cut or a heal", any(fault.kind in ("cut", "heal") for fault in self.faults)),
            ("topology.one_way", self.topology.one_way),
            ("topology.largest_component", self.topology.largest_component),
        ):
            if is_set:
                raise ValueError(f"{key} needs fixed links. Remove it, or remove [mobility].")
        return self

    def _check_clocks_stand_alone(self) -> None:
        if self.measured_from >= self.duration:
            raise ValueError("warmup leaves no time to measure. Shorten it, or raise duration.")
        if self.protocol.name == "none":
            raise ValueError(
                'protocol.name = "none" sends no message, so [clocks] would have no timestamps. '
                "Choose a protocol."
            )
        if (method := self.centralized.method) not in ("auto", *CLOCK_METHODS):
            raise ValueError(
                f'centralized.method = "{method}" is for fixed phases. '
                'With [clocks], choose "joint" or "kalman".'
            )
        for key, is_set in (
            ("[measurements]", self.measurements.model_dump(exclude_defaults=True)),
            ("centralized.start", self.centralized.start != "spectral"),
            ("centralized.paper", self.centralized.paper),
            ("protocol.start", self.protocol.start != "random"),
        ):
            if is_set:
                raise ValueError(f"{key} is for fixed phases. Remove it, or remove [clocks].")

    @property
    def measured_from(self) -> float:
        """When the warm-up of running clocks ends."""
        return self.duration / 2 if self.warmup is None else self.warmup

    @property
    def is_linked_by_radio(self) -> bool:
        """Whether positions need no range, since the radio's reach can link them."""
        return self.radio.is_shared or self.mobility is not None

    @property
    def files(self) -> list[Path]:
        """Every file that it reads."""
        temperature = self.clocks and self.clocks.temperature
        tables = (self.topology, self.measurements, temperature, self.mobility)
        return [table.path for table in tables if table and table.path]

    @property
    def intervals(self) -> float:
        return self.duration / self.protocol.interval
