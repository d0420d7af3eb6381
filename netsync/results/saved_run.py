"""Opening a run's folder as the result that was saved there."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats, Indices
from netsync.formats.text import read_text
from netsync.results.events import EVENTS_FILE, EventLog
from netsync.results.fields import (
    Centralized,
    ClockCentralized,
    ClockDecentralized,
    Decentralized,
    Recovery,
    RunSummary,
)
from netsync.results.followed import LABEL_SUFFIX, Followed, error_column
from netsync.results.reading import damaged, read_columns, read_summary
from netsync.results.replay import Replay
from netsync.results.run import ClockResult, RunResult, Saved
from netsync.results.schema import quantities
from netsync.scenario.loading import read_draft
from netsync.scenario.scenario import Scenario

T = TypeVar("T")

_TRACED = ("time", "rms_error", "centralized_rms_error", "distance_to_centralized")
_TRACED_SECONDS = ("rms_error_seconds", "centralized_rms_error_seconds")


def holds_a_run(folder: Path) -> bool:
    return all(os.path.lexists(folder / name) for name in ("scenario.toml", "summary.json"))


def load_run(folder: Path) -> RunResult:
    summary = _Summary(folder / "summary.json")
    scenario = read_draft(folder / "scenario.toml").validated()
    figures = summary.figures(with_clocks=scenario.clocks is not None)
    tables = _Tables(folder, scenario, summary.checked("nodes", int))
    simulated = figures["decentralized"] is not None
    traced = (*_TRACED, *((*_TRACED_SECONDS, "max_error_seconds") if scenario.clocks else ()))
    arrays: dict[str, Any] = {
        "scenario": scenario,
        "measurements": tables.measurements(),
        "truth": tables.of_nodes("truth"),
        "centralized_phases": tables.of_nodes("centralized", required=True),
        "decentralized_phases": tables.of_nodes("decentralized", required=simulated),
        "positions": tables.positions(),
        "node_power_mw": tables.power(),
        "trace": tables.columns("trace.csv", traced) if simulated else None,
        "replay": tables.replay(),
        "events": tables.events(),
        "followed": tables.followed(),
        "saved": Saved(folder.absolute(), summary.content, read_text(folder / "scenario.toml")),
    }
    if not scenario.clocks:
        return RunResult(**figures, **arrays)
    return ClockResult(
        **figures,
        **arrays,
        graph=tables.working_links() or arrays["measurements"],
        hops=tables.columns("hops.csv", ("hops", *_TRACED_SECONDS), may_be_empty=True),
        decentralized_errors_seconds=tables.of_nodes("decentralized_error_seconds"),
        centralized_errors_seconds=tables.of_nodes("centralized_error_seconds"),
    )


def _is_number(name: str) -> bool:
    return name.isdecimal() and str(int(name)) == name


class _Summary:
    """summary.json, checked against the result's own dataclasses."""

    def __init__(self, path: Path) -> None:
        self._path, self.content = path, read_summary(path)

    def figures(self, *, with_clocks: bool) -> dict[str, Any]:
        kinds: dict[str, Any] = {
            "centralized": ClockCentralized if with_clocks else Centralized,
            "decentralized": ClockDecentralized if with_clocks else Decentralized | None,
            "faults": tuple[Recovery, ...],
            "notes": tuple[str, ...],
            "engine": str | None,
        }
        # Earlier releases saved fewer fields.
        optional = {name: RunSummary.__annotations__[name] for name in quantities(RunSummary)}
        optional["warnings"] = tuple[str, ...]
        kinds |= {name: kind for name, kind in optional.items() if name in self.content}
        self.checked("links", int)
        return {
            "cramer_rao_rms": None,
            **{name: self.checked(name, kind) for name, kind in kinds.items()},
            "wall_seconds": self.checked("timing", dict[str, float]).get("wall_seconds", 0.0),
        }

    def checked(self, name: str, kind: type[T]) -> T:
        try:
            return TypeAdapter(kind).validate_python(self.content.get(name))
        except ValidationError as invalid:
            key = ".".join(map(str, (name, *invalid.errors()[0]["loc"])))
            raise damaged(self._path, f"'{key}' is missing or of the wrong kind") from None


class _Tables:
    def __init__(self, folder: Path, scenario: Scenario, node_count: int) -> None:
        self._folder, self._node_count = folder, node_count
        self._nodes = self._by_node("nodes.csv", "truth", "decentralized", "centralized")
        self._names: list[str] = list(self._nodes["node"])
        place = pd.Series(range(node_count), self._names)
        self._place = place[~place.index.duplicated()]  # the labels 1 and "1" are saved alike
        # Files hold labels as text, but those of a generated topology are known to be numbers.
        given = scenario.topology.kind in ("file", "graph") or scenario.measurements.path
        traced = scenario.mobility and scenario.mobility.path and not scenario.topology.spacing
        numbered = not (given or traced) and all(map(_is_number, self._names))
        self._generated = range(scenario.topology.nodes if numbered else 0)  # the dead ones too
        self._labels: Sequence[Hashable] = list(map(int, self._names)) if numbered else self._names

    def of_nodes(self, column: str, *, required: bool = False) -> Floats | None:
        if column in self._nodes and not self._nodes[column].isna().all():
            return self._numbers(self._nodes, "nodes.csv", column)
        if required:
            raise damaged(self._folder / "nodes.csv", f"'{column}' is empty")
        return None

    def events(self) -> EventLog | None:
        path = self._folder.absolute() / EVENTS_FILE
        return EventLog(path, [*self._generated, *self._labels]) if path.exists() else None

    def measurements(self) -> Measurements:
        name = "measurements.csv"
        rows = read_columns(self._folder / name, ("phase", "weight"), ("i", "j"))
        phase, weight = (rows[column].to_numpy(float) for column in ("phase", "weight"))
        return Measurements(self._labels, *self._ends(rows, name), phase, weight)

    def working_links(self) -> IndexedGraph | None:
        if not (path := self._folder / "working_links.csv").exists():
            return None
        rows = read_columns(path, (), ("i", "j"))
        return IndexedGraph(self._labels, *self._ends(rows, path.name))

    def power(self) -> Floats | None:
        if not (self._folder / "power.csv").exists():
            return None
        return self._numbers(self._by_node("power.csv", "power_mw"), "power.csv", "power_mw")

    def positions(self) -> Floats | None:
        if not (self._folder / "positions.csv").exists():
            return None
        table = self._by_node("positions.csv", "x", "y")
        axes = [axis for axis in "xyz" if axis in table]
        return np.column_stack([self._numbers(table, "positions.csv", axis) for axis in axes])

    def columns(
        self, name: str, numbers: Sequence[str], *, may_be_empty: bool = False
    ) -> dict[str, NDArray[Any]]:
        table = read_columns(self._folder / name, numbers)
        if not (len(table) or may_be_empty):
            raise damaged(self._folder / name, "it has no rows")
        return {column: table[column].to_numpy() for column in table}

    def followed(self) -> Followed | None:
        if not (path := self._folder / "followed.csv").exists():
            return None
        columns = self.columns(path.name, ("time",))
        if not {"node", "alive", error_column(columns)} <= columns.keys():
            raise damaged(path, "it lacks the node, whether it is alive, or its error")
        for name, cells in columns.items():
            if name.endswith(LABEL_SUFFIX):
                columns[name] = np.array([c if c and c == c else None for c in cells], object)
        if self._labels is not self._names and all(map(str.isdecimal, columns["node"])):
            columns["node"] = np.array(list(map(int, columns["node"])), object)
        return columns

    def replay(self) -> Replay | None:
        if not (path := self._folder / "replay.csv").exists():
            return None
        table = read_columns(path, ("time", "error"), ("node",))
        times = np.asarray(table["time"].unique(), float)
        if not len(times) or list(table["node"]) != self._names * len(times):
            raise damaged(path, "it should list every node at every moment")

        def by_moment(column: str) -> Floats:
            return self._numbers(table, path.name, column).reshape(len(times), -1)

        moves = "x" in table and "y" in table
        return Replay(
            times,
            by_moment("error"),
            errors_seconds=by_moment("error_seconds") if "error_seconds" in table else None,
            isolated=by_moment("isolated") == 1 if "isolated" in table else None,
            positions=np.stack([by_moment("x"), by_moment("y")], axis=-1) if moves else None,
            links=self._replay_links(times),
        )

    def _replay_links(self, times: Floats) -> Indices | None:
        if not (path := self._folder / "replay_links.csv").exists():
            return None
        rows = read_columns(path, ("time",), ("i", "j"))
        moments = pd.Index(times).get_indexer(rows["time"])
        if (moments < 0).any():
            raise damaged(path, "it names a moment that replay.csv lacks")
        return np.column_stack([moments, *self._ends(rows, path.name)])

    def _by_node(self, name: str, *numbers: str) -> pd.DataFrame:
        table = read_columns(self._folder / name, numbers, ("node",))
        if len(table) != self._node_count:
            raise damaged(self._folder / name, f"it should have {self._node_count:,} rows")
        return table

    def _ends(self, rows: pd.DataFrame, name: str) -> tuple[Indices, Indices]:
        i, j = (rows[end].map(self._place) for end in "ij")
        if i.isna().any() or j.isna().any():
            raise damaged(self._folder / name, "it names a node that nodes.csv lacks")
        return i.to_numpy(np.int64), j.to_numpy(np.int64)

    def _numbers(self, table: pd.DataFrame, name: str, column: str) -> Floats:
        if not pd.api.types.is_numeric_dtype(table[column]):
            raise damaged(self._folder / name, f"'{column}' holds more than numbers")
        return np.asarray(table[column], float)
