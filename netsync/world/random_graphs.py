"""The random graphs that NetworkX draws."""

import random
from collections.abc import MutableSequence
from contextlib import suppress

import networkx as nx
import numpy as np

from netsync.core.types import Indices

_PAIRING_BUDGET = 200_000  # link ends shuffled; a fraction of a second


def draw_links(kind: str, nodes: int, degree: float, rewiring: float, seed: int) -> Indices:
    """The two ends of each link, as two rows."""
    if kind == "tree":
        graph = nx.random_labeled_tree(nodes, seed=seed)
    elif kind == "erdos-renyi":
        graph = nx.fast_gnp_random_graph(nodes, degree / (nodes - 1), seed=seed)
    elif kind == "regular":
        graph = _regular(nodes, int(degree), seed)
    elif kind == "small-world":
        graph = nx.watts_strogatz_graph(nodes, 2 * int(degree / 2), rewiring, seed=seed)
    else:
        graph = _scale_free(nodes, round(nodes * degree / 2), seed)
    return np.array(graph.edges, dtype=np.int64).reshape(-1, 2).T


def _scale_free(nodes: int, links: int, seed: int) -> nx.Graph:
    """Barabási–Albert growth from a complete graph, to exactly this many links.

    The earlier newcomers attach by m links each, and the later ones by m − 1.
    """

    def total(each: int) -> int:
        return each * (each + 1) // 2 + (nodes - each - 1) * each

    m = next(m for m in range(1, nodes) if total(m) >= links)
    earlier, chance = m + links - total(m - 1), random.Random(seed)
    graph = nx.barabasi_albert_graph(earlier, m, chance, nx.complete_graph(m + 1))
    return graph if earlier == nodes else nx.barabasi_albert_graph(nodes, m - 1, chance, graph)


def _regular(nodes: int, degree: int, seed: int) -> nx.Graph:
    """NetworkX pairs the links' ends at random, and starts again when it is stuck.

    In a dense graph it is nearly always stuck, so there the missing links are drawn instead.
    """
    missing = nodes - 1 - degree
    if degree <= missing:
        return nx.random_regular_graph(degree, nodes, seed=seed)
    with suppress(_OverBudgetError):  # a small one is drawn directly, as saved scenarios expect
        return nx.random_regular_graph(degree, nodes, seed=_BudgetedRandom(seed))
    return nx.complement(nx.random_regular_graph(missing, nodes, seed=seed))


class _OverBudgetError(Exception):
    pass


class _BudgetedRandom(random.Random):
    """Stops a search by the work that it has done, which unlike its time is repeatable."""

    _shuffled = 0

    def shuffle(self, items: MutableSequence[object]) -> None:
        self._shuffled += len(items)
        if self._shuffled > _PAIRING_BUDGET:
            raise _OverBudgetError
        super().shuffle(items)
