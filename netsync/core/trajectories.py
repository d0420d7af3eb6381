"""Where moving nodes are, over time."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from netsync.core.types import Degrees, Floats, Indices


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Each node's waypoints, in seconds and metres.

    Those of `nodes[k]` are the entries `first[k]:first[k + 1]` of `time`, `x` and `y`. There is at
    least one, and their times never fall. A node moves in a straight line from each waypoint to
    the next, and stands still before the first and after the last. A jump is two waypoints at one
    time.
    """

    nodes: Sequence[Hashable]
    first: Indices  # one more than there are nodes
    time: Floats
    x: Floats
    y: Floats
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences
    map_centre: Degrees | None = None  # where x and y are zero, if they were given in degrees
    is_indexed: bool = False  # `nodes` are not names, but places in a list that counts from 0

    def positions_at(self, time: float) -> Floats:
        """A row of x and y for each node. At the moment of a jump, a node has arrived."""
        start, last = self.first[:-1], self.first[1:] - 1
        passed = np.add.reduceat(self.time <= time, start, dtype=np.int64)
        before, after = np.maximum(start + passed - 1, start), np.minimum(start + passed, last)
        span = self.time[after] - self.time[before]
        share = np.divide(time - self.time[before], span, np.zeros(len(span)), where=span > 0)
        return np.column_stack(
            [axis[before] + share * (axis[after] - axis[before]) for axis in (self.x, self.y)]
        )
