"""A few moments of a run node by node, and their tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsync.core.types import Floats, Indices, Mask
from netsync.results.run_files import Columns


@dataclass(frozen=True, eq=False)
class Replay:
    """A few moments of a small network: a row a moment, a column a node alive at the end."""

    times: Floats
    errors: Floats  # radians from the truth, or else from the centralized answer; NaN while down
    errors_seconds: Floats | None = None  # of running clocks; they do not wrap
    isolated: Mask | None = None  # a node with no working link, whose zero error means nothing
    positions: Floats | None = None  # of moving nodes: x and y along the last axis
    links: Indices | None = None  # of moving nodes: rows of a moment and two nodes

    def tables(self, labels: NDArray[Any]) -> dict[str, Columns]:
        """The columns of replay.csv, and for moving nodes those of replay_links.csv."""
        by_node: dict[str, NDArray[Any] | None] = {
            "error": self.errors,
            "error_seconds": self.errors_seconds,
            "isolated": self.isolated,
        }
        if self.positions is not None:
            by_node |= {"x": self.positions[..., 0], "y": self.positions[..., 1]}
        tables: dict[str, Columns] = {
            "replay": {
                "time": np.repeat(self.times, len(labels)),
                "node": np.tile(labels, len(self.times)),
                **{name: values.ravel() for name, values in by_node.items() if values is not None},
            }
        }
        if self.links is not None:
            moment, i, j = self.links.T
            tables["replay_links"] = {"time": self.times[moment], "i": labels[i], "j": labels[j]}
        return tables
