"""Graphs as index arrays, the form that hot paths use."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netsync.core.types import Degrees, Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class IndexedGraph:
    """Labelled nodes, and rows that each join `nodes[i]` to `nodes[j]`."""

    nodes: Sequence[Hashable]  # the labels
    i: Indices  # each row's first node, as an index into `nodes`
    j: Indices  # each row's second node

    @cached_property
    def component(self) -> Indices:
        """Each node's connected component, numbered from 0 in order of first node."""
        size = len(self.nodes)
        adjacency = coo_array((np.ones(len(self.i), bool), (self.i, self.j)), shape=(size, size))
        return np.asarray(connected_components(adjacency, directed=False)[1], dtype=np.int64)

    @cached_property
    def component_count(self) -> int:
        """Connected components. An isolated node is one."""
        return int(self.component.max(initial=-1)) + 1

    def labelled_ends(self) -> dict[str, Collection[Any]]:
        """The columns `i` and `j` of a table of the rows."""
        labels = np.fromiter(self.nodes, object, len(self.nodes))
        return {"i": labels[self.i], "j": labels[self.j]}

    @property
    def isolated(self) -> Mask:
        """The nodes that no row joins to another."""
        return np.asarray(np.bincount(self.component)[self.component] == 1)

    @cached_property
    def link_count(self) -> int:
        """Distinct pairs: repeated and reversed rows are one link."""
        return len(distinct_pairs(self.i, self.j, len(self.nodes))[0])


@dataclass(frozen=True, eq=False)
class Topology(IndexedGraph):
    """Who can hear whom. Each link stands once, and none joins a node to itself."""

    positions: Floats | None = None  # a row a node: x, y and perhaps z
    sigma: Floats | None = None  # each link's own noise in radians; NaN where it has none
    delivery: Floats | None = None  # a row a link: chance of arriving from i at j, from j at i
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences
    map_centre: Degrees | None = None  # where x and y are zero, if they were given in degrees


def distinct_pairs(i: Indices, j: Indices, size: int) -> tuple[Indices, Indices, Indices]:
    """The sorted unordered pairs as (low, high), and for each row the index of its pair."""
    keys, pair = np.unique(np.minimum(i, j) * size + np.maximum(i, j), return_inverse=True)
    return keys // size, keys % size, pair
