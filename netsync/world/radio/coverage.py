"""Which nodes are linked, and whose signals merely interfere, from where they stand."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from netsync.core.graph import Topology
from netsync.core.limits import MAX_LINKS, require_within
from netsync.core.types import Floats, Indices, Mask
from netsync.world.radio.medium import Signals
from netsync.world.radio.propagation import REFERENCE_DISTANCE, PathLoss, received_snr


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of nodes, the lower first, in no order."""

    i: Indices
    j: Indices
    snr: Floats
    linked: Mask

    def links(self) -> tuple[Indices, Indices]:
        """In sorted order."""
        i, j = self.i[self.linked], self.j[self.linked]
        order = np.lexsort((j, i))
        return i[order], j[order]

    def among(self, kept: Mask) -> "Pairs":
        """Those of the kept nodes, which are numbered anew."""
        both, place = kept[self.i] & kept[self.j], kept.cumsum() - 1
        return Pairs(place[self.i[both]], place[self.j[both]], self.snr[both], self.linked[both])

    def signals(self, node_count: int) -> Signals:
        """Both directions of each, by sender and then by receiver."""
        ends = np.concatenate([self.i, self.j, self.i], dtype=np.int32)
        count = len(self.i)
        numbers = np.tile(np.arange(count, dtype=np.int32), 2)
        shape = node_count, node_count
        table = coo_array((numbers, (ends[: 2 * count], ends[count:])), shape=shape).tocsr()
        table.sort_indices()
        return Signals(table.indptr, table.indices, self.snr[table.data], self.linked[table.data])


@dataclass(frozen=True, eq=False)
class Coverage:
    """A link needs both the distance and the SNR. Distances are in metres."""

    path_loss: PathLoss
    shadowing: Floats  # equally likely gains
    link_snr: float
    link_range: float
    signal_range: float  # at least `link_range`; 0 where nothing interferes
    typical_link_range: float  # that of a pair without shadowing

    def pairs(self, positions: Floats, reach: float) -> Pairs:
        from scipy.spatial import KDTree

        points, count = KDTree(positions), len(positions)
        if count * count / 2 > MAX_LINKS:
            in_reach = (points.count_neighbors(points, reach) - count) / 2
            cure = "Spread the nodes out, or lower radio.tx_power_dbm or radio.cutoff_db."
            require_within(in_reach, MAX_LINKS, "pairs in radio reach", "topology", cure)
        i, j = points.query_pairs(reach, output_type="ndarray").astype(np.int64, copy=False).T
        distance = distances(positions, i, j)
        apart = np.maximum(distance, REFERENCE_DISTANCE)
        snr = received_snr(self.path_loss, self.shadowing, i, j, apart)
        return Pairs(i, j, snr, (distance <= self.link_range) & (snr >= self.link_snr))


@dataclass(frozen=True, eq=False, kw_only=True)
class RadioTopology(Topology):
    """Nodes that stand at positions in metres, and share a medium."""

    signals: Signals


def distances(positions: Floats, i: Indices, j: Indices) -> Floats:
    return np.asarray(np.sqrt(sum((axis[i] - axis[j]) ** 2 for axis in positions.T)))
