"""Nodes that move, and their links at each moment."""

from dataclasses import dataclass, replace

import numpy as np

from netsync.core.graph import Topology
from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats
from netsync.world.radio.coverage import Coverage


@dataclass(slots=True)
class RangeModel:
    """What the rules need to make a link between two moving nodes: `Coverage`, and `[links]`."""

    link_range: float = 0.0
    signal_range: float = 0.0
    link_snr: float = 0.0
    loss: float = 0.0
    delay: float = 0.0
    asymmetry: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class MovingTopology(Topology):
    """It has no fixed links, and its `positions` are those at the start."""

    trajectories: Trajectories
    coverage: Coverage

    def at(self, time: float) -> Topology:
        """The positions and the links of one moment."""
        positions = self.trajectories.positions_at(time)
        links = self.coverage.pairs(positions, self.coverage.link_range).links()
        return Topology(self.nodes, *links, positions=positions)


@dataclass(frozen=True, eq=False)
class Motion:
    topology: MovingTopology
    ranges: RangeModel


def with_standing_nodes(trace: Trajectories, layout: Topology, positions: Floats) -> Trajectories:
    """The layout's nodes, then the trace's others. Those that the trace does not name stand."""
    traced = {str(label): k for k, label in enumerate(trace.nodes)}
    order = [traced.pop(str(label), len(trace.nodes) + k) for k, label in enumerate(layout.nodes)]
    nodes = [*layout.nodes, *(trace.nodes[k] for k in traced.values())]
    order += traced.values()
    # First give every node of the layout one waypoint, after the trace's own.
    first = np.append(trace.first, trace.first[-1] + 1 + np.arange(len(positions)))
    counts = np.diff(first)[order]
    new_first = np.append(0, counts.cumsum())
    rows = np.arange(new_first[-1]) + np.repeat(first[order] - new_first[:-1], counts)
    return replace(
        trace,
        nodes=nodes,
        first=new_first,
        time=np.append(trace.time, np.zeros(len(positions)))[rows],
        x=np.append(trace.x, positions[:, 0])[rows],
        y=np.append(trace.y, positions[:, 1])[rows],
    )
