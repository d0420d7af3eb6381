"""What a sweep varied, named and labelled for a reader."""

import tomllib
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Self

from netsync.report.wording import Unit
from netsync.scenario.scenario import Scenario
from netsync.sweeps.keys import inline, leaves, names_a_file
from netsync.sweeps.plan import Axis

_TITLES = {
    "centralized": "Method",
    "centralized.method": "Method",
    "duration": "Duration",
    "links.delay": "Link delay",
    "links.jitter": "Link jitter",
    "links.loss": "Message loss",
    "measurements.noise": "Noise model",
    "measurements.outliers": "Share of outliers",
    "measurements.sigma": "Noise σ (rad)",
    "measurements.sigma_over_sqrt_n": "Noise σ/√n",
    "protocol": "Protocol",
    "protocol.interval": "Broadcast interval",
    "protocol.name": "Protocol",
    "topology": "Topology",
    "topology.degree": "Mean degree",
    "topology.kind": "Topology",
    "topology.nodes": "Nodes",
    "topology.path": "Topology",
}
_SELF_EXPLAINING = ("name", "kind", "method", "noise", "preset", "path")
_METHODS = ("protocol", "protocol.name", "centralized", "centralized.method")


@dataclass(frozen=True)
class Dimension:
    key: str
    title: str  # with its unit
    labels: list[str]
    numbers: list[float] | None  # in that unit; None where the values are not all numbers
    time_unit: str | None = None

    @classmethod
    def of(cls, axis: Axis, cells: list[Any]) -> Self:
        title = _TITLES.get(axis.key, axis.key)
        if any(isinstance(cell, bool | str) for cell in cells):
            return cls(axis.key, title, _labels(axis, cells), None)
        unit = Unit.of_time(max(cells) / 10) if _is_a_time(axis.key) else None
        if unit:
            title, cells = f"{title} ({unit.name})", [cell / unit.size for cell in cells]
        labels = [f"{cell:.10g}" for cell in cells]
        return cls(axis.key, title, labels, cells, unit.name if unit else None)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def order(self) -> list[int]:
        """The places of its values: numbers rising, and all else as listed."""
        numbers = self.numbers or range(len(self))
        return sorted(range(len(self)), key=numbers.__getitem__)

    @property
    def is_method(self) -> bool:
        """Whether its values compete at one task, as protocols do."""
        return self.key in _METHODS

    @property
    def short_labels(self) -> list[str]:
        """For a figure: protocols go by their names alone, where those tell them apart."""
        names = [label.partition(", ")[0] for label in self.labels]
        return names if self.key == "protocol" and len(set(names)) == len(self) else self.labels

    def phrase(self, place: int) -> str:
        label = self.short_labels[place]
        speaks = self.numbers is None and self.key in _TITLES
        return label if speaks else f"{self.title} = {label}"

    def with_unit(self, place: int) -> str:
        return f"{self.short_labels[place]} {self.time_unit or ''}".rstrip()

    def in_words(self, place: int) -> str:
        """For running text, where the key serves better than its title: it can be typed."""
        label = self.with_unit(place) if self.numbers else self.labels[place]
        if self.key == "protocol.interval":
            return f"every {label}"
        return label if self.numbers is None and self.key in _TITLES else f"{self.key} = {label}"


def _labels(axis: Axis, cells: list[Any]) -> list[str]:
    if all(isinstance(value, dict) for value in axis.values):
        tables = [dict(leaves(tomllib.loads(f"t = {cell or '{}'}")["t"])) for cell in cells]
        labels = [_table_label(table, tables) for table in tables]
    elif names_a_file(axis.key):
        labels = [PurePath(cell).name for cell in cells]
    elif axis.key == "faults":
        labels = [", ".join(fault["kind"] for fault in value) or "none" for value in axis.values]
    else:
        labels = []
    spelled_out = [cell if isinstance(cell, str) else inline(cell) for cell in cells]
    return labels if len(set(labels)) == len(cells) else spelled_out


def _table_label(table: dict[str, Any], among: list[dict[str, Any]]) -> str:
    """What tells one table from the others."""
    parts = []
    for key, value in sorted(table.items(), key=lambda pair: pair[0] not in _SELF_EXPLAINING):
        if any(other.get(key) != value for other in among):
            text = value if isinstance(value, str) else inline(value)
            text = PurePath(text).name if names_a_file(key) else text
            parts.append(
                text if key in _SELF_EXPLAINING else f"{key.removeprefix('options.')} = {text}"
            )
    return ", ".join(parts) or "default"


def _is_a_time(key: str) -> bool:
    """As the scenario's own schema says, so that no list here can fall behind."""
    schema = Scenario.model_json_schema()
    found = [schema]
    for name in key.split("."):
        steps = (each.get("properties", {}).get(name) or each.get("items") for each in found)
        options = [option for step in steps if step for option in step.get("anyOf", [step])]
        found = [schema["$defs"].get(each.get("$ref", "").split("/")[-1], each) for each in options]
    return any(each.get("format") == "time-span" for each in found)
