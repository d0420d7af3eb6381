"""Spanning forests, and sums along their paths."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from netsync.core.graph import distinct_pairs
from netsync.core.types import Floats, Indices, Mask


class Forest:
    """The breadth-first forest of a graph, given one root in each component."""

    def __init__(self, size: int, i: Indices, j: Indices, roots: Indices) -> None:
        self._size, self._i, self._j = size, i, j
        # One extra node above all the roots lets a single search cover every component.
        above = np.full(len(roots), size)
        ends = (
            np.concatenate([i, above], dtype=np.int32),
            np.concatenate([j, roots], dtype=np.int32),
        )
        adjacency = csr_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
        order, parent = breadth_first_order(adjacency, size, directed=False)
        self._parent, self._last = parent.astype(np.int64), int(order[-1])
        self._parent[size] = size

    def farthest(self) -> Indices:
        """One node at the greatest distance from the roots."""
        return np.array([self._last])

    def level_sizes(self) -> Indices:
        """How many nodes stand at each distance from the roots."""
        hops = self._sum_to_root(np.append(np.ones(self._size), 0), np.asarray)
        return np.bincount(hops.astype(np.int64))

    def integrate(
        self, difference: Floats, reduce: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """Values, zero at the roots, with `value[i] − value[j] = difference` on the forest."""
        i, j = self._i, self._j
        down, up = self._parent[i] == j, self._parent[j] == i
        steps = np.zeros(self._size + 1)
        steps[i[down]], steps[j[up]] = difference[down], -difference[up]
        return self._sum_to_root(steps, reduce)

    def _sum_to_root(self, values: Floats, reduce: Callable[[Floats], Floats]) -> Floats:
        ancestor = self._parent
        while ancestor.min() < self._size:  # each pass doubles the stretch that is summed
            values, ancestor = reduce(values + values[ancestor]), ancestor[ancestor]
        return values[:-1]


def heaviest_tree(size: int, i: Indices, j: Indices, weight: Floats) -> Mask:
    """The rows on a spanning tree of greatest weight."""
    low, high, pair = distinct_pairs(i, j, size)
    heaviest_first = np.argsort(-np.bincount(pair, weight), kind="stable")
    rank = np.empty(len(low))
    rank[heaviest_first] = np.arange(1, len(low) + 1)
    ends = low.astype(np.int32), high.astype(np.int32)
    tree = minimum_spanning_tree(csr_array((rank, ends), shape=(size, size)))
    chosen = np.zeros(len(low), bool)
    chosen[heaviest_first[tree.data.astype(np.int64) - 1]] = True
    return chosen[pair]
