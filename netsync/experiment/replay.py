"""Keeping a few moments of a run node by node, for the report's time slider."""

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.phases import wrap
from netsync.core.types import Floats, Indices
from netsync.results.replay import Replay

_MOMENTS = 80
_MOMENTS_OF_MOTION = 240  # where the network is small enough
# More than these would make the page too heavy.
_MOST_NODES = 2500
_MOST_POSITIONS = 60_000
_MOST_LINKS = 200_000  # over all moments


class ReplayRecorder:
    """Errors are given in radians, or with the `period` of running clocks in seconds."""

    def __init__(
        self,
        times: list[float],
        node_count: int,
        period: float | None = None,
        *,
        moving: bool = False,
    ) -> None:
        self._period = period
        if moving:  # motion reads best at an even pace
            count = np.clip(_MOST_POSITIONS // node_count, _MOMENTS, _MOMENTS_OF_MOTION)
            wanted = np.linspace(times[0], times[-1], count)
        else:  # half of the moments crowd the start, where most happens
            spreads = (np.geomspace, np.linspace)
            wanted = np.concatenate([each(times[0], times[-1], _MOMENTS // 2) for each in spreads])
        rows = np.unique(np.searchsorted(times, wanted).clip(max=len(times) - 1))
        if node_count > _MOST_NODES:
            rows = rows[:0]
        self._moment_of_row = {row: moment for moment, row in enumerate(rows.tolist())}
        self._times = np.array(times)[rows]
        self._errors = np.full((len(rows), node_count), np.nan)
        self._isolated = np.zeros((len(rows), node_count), bool)
        self._positions = np.zeros((len(rows), node_count, 2)) if moving else None
        self._links: list[Indices] = []

    def record(self, row: int, alive: Indices, graph: IndexedGraph, errors: Floats) -> None:
        """The errors of the nodes `alive`, which `graph` joins."""
        if (moment := self._moment_of_row.get(row)) is None:
            return
        self._errors[moment, alive], self._isolated[moment, alive] = errors, graph.isolated
        if self._positions is not None and len(graph.i) * len(self._times) <= _MOST_LINKS:
            ends = alive[graph.i], alive[graph.j]
            self._links.append(np.column_stack([np.full(len(graph.i), moment), *ends]))

    def record_positions(self, row: int, positions: Floats) -> None:
        """Where every moving node is, alive or not."""
        if self._positions is not None and row in self._moment_of_row:
            self._positions[self._moment_of_row[row]] = positions[:, :2]

    def finish(self, alive: Indices) -> Replay | None:
        """The replay of the nodes alive at the end."""
        if not len(self._times):
            return None
        errors, isolated, period = self._errors[:, alive], self._isolated[:, alive], self._period
        return Replay(
            self._times,
            errors=errors if period is None else wrap(errors * (2 * np.pi / period)),
            errors_seconds=None if period is None else errors,
            isolated=isolated if isolated.any() else None,
            positions=None if self._positions is None else self._positions[:, alive],
            links=self._links_among(alive),
        )

    def _links_among(self, alive: Indices) -> Indices | None:
        """None unless the links of every moment with a living node were few enough to keep."""
        moments_with_nodes = np.count_nonzero(~np.isnan(self._errors).all(axis=1))
        if not self._links or len(self._links) < moments_with_nodes:
            return None
        place = np.full(self._errors.shape[1], -1)
        place[alive] = np.arange(len(alive))
        links = np.concatenate(self._links)
        links[:, 1:] = place[links[:, 1:]]
        return links[(links >= 0).all(axis=1)]
