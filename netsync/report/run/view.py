"""A run as its figures need it: names, units, and where to draw each node."""

from functools import cached_property

import numpy as np

from netsync.core.graph import IndexedGraph, distinct_pairs
from netsync.core.types import Floats, Indices
from netsync.report.run.layout import flattened, lay_out
from netsync.report.wording import RADIANS, Unit, shortened
from netsync.results.run import ClockResult, RunResult

MOST_DRAWN_NODES = 20_000  # one by one
MOST_DRAWN_LINKS = 40_000  # more would be a grey blot


class RunView:
    def __init__(self, result: RunResult) -> None:
        self.result, self.scenario = result, result.scenario

    @property
    def is_large(self) -> bool:
        return len(self.result.nodes) > MOST_DRAWN_NODES

    @property
    def unit(self) -> Unit:
        """Of errors: radians, or for running clocks a unit of time that suits them."""
        if isinstance(self.result, ClockResult):
            return Unit.of_time(self.result.decentralized.rms_error_seconds)
        return RADIANS

    @property
    def network_name(self) -> str:
        return f"Decentralized ({shortened(self.scenario.protocol.name, 20)})"

    @property
    def reference_name(self) -> str:
        return f"Centralized ({self.result.centralized.method})"

    @cached_property
    def labels(self) -> list[str]:
        return [str(label) for label in self.result.nodes]

    @cached_property
    def graph(self) -> IndexedGraph:
        """Each link once, however often it was measured."""
        rows = self.result.network
        return IndexedGraph(rows.nodes, *distinct_pairs(rows.i, rows.j, len(rows.nodes))[:2])

    @cached_property
    def drawn_links(self) -> Indices:
        if self.is_large or len(self.graph.i) > MOST_DRAWN_LINKS:
            return np.zeros((0, 2), np.int64)
        return np.column_stack([self.graph.i, self.graph.j])

    @cached_property
    def positions(self) -> Floats | None:
        positions = self.result.positions
        return (
            None if positions is None or not np.isfinite(positions).all() else flattened(positions)
        )

    @cached_property
    def points(self) -> Floats | None:
        """The true positions, or else a layout; None for a network too large for one."""
        if self.positions is not None or self.is_large:
            return self.positions
        return lay_out(self.graph)
