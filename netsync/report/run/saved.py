"""A run, read back from its folder."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from netsync.core.graph import IndexedGraph, distinct_pairs
from netsync.core.phases import aligned_errors
from netsync.core.types import Floats, Indices
from netsync.formats.text import read_text
from netsync.report.files import damaged, read_columns, require_known_format
from netsync.report.run.layout import flattened, lay_out
from netsync.report.wording import RADIANS, Unit
from netsync.results.fields import FORMAT, Recovery
from netsync.scenario.loading import read_draft

MOST_DRAWN_NODES = 20_000  # one by one
MOST_DRAWN_LINKS = 40_000  # more would be a grey blot


class Answer(BaseModel):
    """What reports use of the decentralized or the centralized part of a summary."""

    rms_error: float | None
    max_error: float | None
    neighbor_rms_error: float | None
    cost: float
    verdict: str | None
    gap_bound: float | None
    judged_under: str
    # With running clocks:
    rms_error_seconds: float | None = None
    median_rms_error_seconds: float | None = None
    p99_error_seconds: float | None = None
    max_error_seconds: float | None = None
    neighbor_rms_error_seconds: float | None = None
    neighbor_p99_error_seconds: float | None = None
    neighbor_max_error_seconds: float | None = None


class Central(Answer):
    method: str


class Network(Answer):
    protocol: str
    distance_to_centralized: float | None
    ending: str | None
    settle_time: float | None
    settle_broadcasts: float | None
    broadcasts: int
    deliveries: int
    bytes: int
    energy_joules: float


class Summary(BaseModel):
    nodes: int
    links: int
    components: int
    cramer_rao_rms: float | None
    cramer_rao_estimated: bool
    decentralized: Network | None
    centralized: Central
    faults: list[Recovery]
    notes: list[str]


class SavedRun:
    """Tables are read when first needed, since those of a large network take a while."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = _read_summary(folder / "summary.json")
        self.scenario = read_draft(folder / "scenario.toml").validated()

    @property
    def is_large(self) -> bool:
        return self.summary.nodes > MOST_DRAWN_NODES

    @property
    def unit(self) -> Unit:
        """Of errors: radians, or for running clocks a unit of time that suits them."""
        seconds = (self.summary.decentralized or self.summary.centralized).rms_error_seconds
        return RADIANS if seconds is None else Unit.of_time(seconds)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return self.by_node("nodes.csv", "truth", "decentralized", "centralized")

    @cached_property
    def labels(self) -> list[str]:
        return list(self.nodes["node"].fillna(""))

    @cached_property
    def graph(self) -> IndexedGraph:
        path = self.folder / "measurements.csv"
        rows = read_columns(path, (), ("i", "j"))
        place = pd.Series(range(len(self.labels)), self.labels)
        place = place[~place.index.duplicated()]  # the labels 1 and "1" are saved alike
        i, j = (rows[end].fillna("").map(place) for end in "ij")
        if i.isna().any() or j.isna().any():
            raise damaged(path, "it names a node that nodes.csv lacks")
        pairs = distinct_pairs(i.to_numpy(np.int64), j.to_numpy(np.int64), len(self.labels))
        return IndexedGraph(self.labels, *pairs[:2])

    @cached_property
    def drawn_links(self) -> Indices:
        if self.is_large or self.summary.links > MOST_DRAWN_LINKS:
            return np.zeros((0, 2), np.int64)
        return np.column_stack([self.graph.i, self.graph.j])

    @cached_property
    def positions(self) -> Floats | None:
        if not (self.folder / "positions.csv").exists():
            return None
        table = self.by_node("positions.csv", "x", "y")
        positions = table[[axis for axis in "xyz" if axis in table]].to_numpy(float)
        return flattened(positions) if np.isfinite(positions).all() else None

    @cached_property
    def points(self) -> Floats | None:
        """The true positions, or else a layout; None for a network too large for one."""
        if self.positions is not None or self.is_large:
            return self.positions
        return lay_out(self.graph)

    def phases(self, column: str) -> Floats | None:
        values: Floats = self.nodes[column].to_numpy(float)
        return None if np.isnan(values).all() else values

    def errors(self, phases: Floats, target: Floats) -> Floats:
        whole = self.summary.components == 1
        component = np.zeros(len(phases), np.int64) if whole else self.graph.component
        return aligned_errors(phases, target, component)

    def by_node(self, name: str, *numbers: str) -> pd.DataFrame:
        table = read_columns(self.folder / name, numbers, ("node",))
        if len(table) != self.summary.nodes:
            raise damaged(self.folder / name, f"it should have {self.summary.nodes:,} rows")
        return table

    def trace(self, *columns: str) -> pd.DataFrame:
        table = read_columns(self.folder / "trace.csv", ("time", *columns))
        if not len(table):
            raise damaged(self.folder / "trace.csv", "it has no rows")
        return table

    def replay(self) -> tuple[Floats, Floats] | None:
        """The moments, and each node's error at each of them."""
        path = self.folder / "replay.csv"
        if not path.exists():
            return None
        table = read_columns(path, ("time", "error"), ("node",))
        times = table["time"].unique()
        if not len(times) or list(table["node"].fillna("")) != self.labels * len(times):
            raise damaged(path, "it should list every node at every moment")
        return times, table["error"].to_numpy(float).reshape(len(times), -1)


def _read_summary(path: Path) -> Summary:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON") from None
    require_known_format(path, isinstance(content, dict) and content.get("format"), FORMAT)
    try:
        return Summary.model_validate(content)
    except ValidationError as invalid:
        key = ".".join(map(str, invalid.errors()[0]["loc"]))
        raise damaged(path, f"'{key}' is missing or of the wrong kind") from None
