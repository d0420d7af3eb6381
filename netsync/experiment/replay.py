"""Keeping a few moments of a run node by node, for the report's time slider."""

import numpy as np

from netsync.core.types import Floats, Indices
from netsync.results.run import Replay

_MOMENTS = 80
_MOST_NODES = 2500  # a larger network would make the page too heavy


class ReplayRecorder:
    def __init__(self, times: list[float], node_count: int) -> None:
        # Half of the moments crowd the start, where most happens, and half spread over the run.
        spreads = (np.geomspace, np.linspace)
        wanted = np.concatenate([spread(times[0], times[-1], _MOMENTS // 2) for spread in spreads])
        rows = np.unique(np.searchsorted(times, wanted).clip(max=len(times) - 1))
        if node_count > _MOST_NODES:
            rows = rows[:0]
        self._moment_of_row = {row: moment for moment, row in enumerate(rows.tolist())}
        self._times = np.array(times)[rows]
        self._errors = np.full((len(rows), node_count), np.nan)

    def record(self, row: int, alive: Indices, errors: Floats) -> None:
        if row in self._moment_of_row:
            self._errors[self._moment_of_row[row], alive] = errors

    def finish(self, alive: Indices) -> Replay | None:
        return Replay(self._times, self._errors[:, alive]) if len(self._times) else None
