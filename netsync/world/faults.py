"""Nodes that crash and restart, and links that are cut and heal."""

import heapq
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from netsync.core.draws import purpose_key, subkey, uniform, uniforms
from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.types import Indices, Mask

FaultKind: TypeAlias = Literal["crash", "restart", "cut", "heal"]


@dataclass(frozen=True, eq=False)
class Fault:
    at: float
    kind: FaultKind
    targets: Indices  # nodes for crash and restart, links for cut and heal


class Health:
    """Which nodes are alive and which links are uncut."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.alive: Mask = np.ones(len(topology.nodes), bool)
        self.uncut: Mask = np.ones(len(topology.i), bool)
        self._since = self._downtime = 0.0  # the last fault's time, and node-seconds lost by then
        self._down = 0

    def flags(self, kind: FaultKind) -> Mask:
        return self.alive if kind in ("crash", "restart") else self.uncut

    def apply(self, fault: Fault) -> None:
        self._downtime += self._down * (fault.at - self._since)
        self.flags(fault.kind)[fault.targets] = fault.kind in ("restart", "heal")
        self._since, self._down = fault.at, len(self.alive) - int(np.count_nonzero(self.alive))

    def mean_alive(self, until: float) -> float:
        """The living nodes, averaged from the start to a time since the last fault."""
        return len(self.alive) - (self._downtime + self._down * (until - self._since)) / until

    def is_changed_by(self, fault: Fault) -> bool:
        up = self.flags(fault.kind)[fault.targets]
        if fault.kind == "restart":  # which reboots a living node too
            return len(up) > 0
        return bool((up != (fault.kind == "heal")).any())

    @property
    def working(self) -> Mask:
        """The links that are uncut and have both ends alive."""
        return self.working_in(self._topology)

    def working_in(self, topology: Topology) -> Mask:
        """The same, where moving nodes have made other links. Those are never cut."""
        both_alive = self.alive[topology.i] & self.alive[topology.j]
        return both_alive & self.uncut if topology is self._topology else both_alive


def choose_share(health: Health, kind: FaultKind, share: float, key: int) -> Indices:
    """A random share of what the fault can act on.

    That is the living nodes for a crash, the uncut links for a cut and the cut ones for a heal.
    A restart acts on the crashed nodes, or reboots living ones if none has crashed.
    """
    up = health.flags(kind)
    mends = kind == "heal" or (kind == "restart" and not up.all())
    candidates = np.flatnonzero(~up if mends else up)
    chosen = np.argsort(uniforms(key, candidates))[: round(share * len(candidates))]
    return np.sort(candidates[chosen])


def as_labels(nodes: object, where: str) -> tuple[Hashable, ...]:
    """From None, one label or a list of them. A tuple is one label, as in a NetworkX grid."""
    if nodes is None:
        return ()
    several = isinstance(nodes, Iterable) and not isinstance(nodes, str | tuple)
    labels = tuple(nodes) if several else (nodes,)  # type: ignore[arg-type]
    if not all(isinstance(label, Hashable) for label in labels):
        raise InputError(f'{where}: give a node\'s label or a list of labels, such as ["gate", 7].')
    return labels


def find_nodes(topology: Topology, labels: Sequence[Hashable], where: str) -> Indices:
    """Nodes by label. A scenario's 3 also finds a file's "3"."""
    index: dict[Hashable, int] = {str(label): k for k, label in enumerate(topology.nodes)}
    index |= {label: k for k, label in enumerate(topology.nodes)}
    found = [index.get(label, index.get(str(label), -1)) for label in labels]
    if -1 in found:
        some = ", ".join(map(str, topology.nodes[:3]))
        raise InputError(
            f"{where}: the topology has no node {labels[found.index(-1)]!r}. "
            f"Use its labels, such as {some}."
        )
    return np.array(found, dtype=np.int64)


def find_links(
    topology: Topology, pairs: Sequence[tuple[Hashable, Hashable]], where: str
) -> Indices:
    """Links by the labels of their ends, in either order."""
    ends = find_nodes(topology, [label for pair in pairs for label in pair], where).reshape(-1, 2)
    near = np.flatnonzero(np.isin(topology.i, ends))
    index = {frozenset((topology.i[k], topology.j[k])): k for k in near}
    for pair, link in zip(pairs, ends, strict=True):
        if frozenset(link) not in index:
            raise InputError(
                f"{where}: the topology has no link between {pair[0]!r} and {pair[1]!r}. "
                "List linked nodes only, or choose links with `share` or `around`."
            )
    return np.array([index[frozenset(link)] for link in ends], dtype=np.int64)


def links_around(topology: Topology, nodes: Indices) -> Indices:
    """The links that join these nodes to the rest."""
    return np.flatnonzero(np.isin(topology.i, nodes) != np.isin(topology.j, nodes))


def churn(
    node_count: int, uptime: float, downtime: float, until: float, seed: int
) -> Iterator[Fault]:
    """Crashes and restarts in order of time, after exponential stays with these means.

    No node crashes after `until`, but those that are down by then still come back.
    """
    key = purpose_key(seed, "churn")

    def stay(node: int, turn: int) -> float:
        return -(downtime if turn % 2 else uptime) * math.log(uniform(subkey(key, node), turn))

    pending = [(stay(node, 0), node, 0) for node in range(node_count)]
    heapq.heapify(pending)
    while pending:
        at, node, turn = heapq.heappop(pending)
        if turn % 2 or at < until:
            yield Fault(at, "restart" if turn % 2 else "crash", np.array([node]))
            heapq.heappush(pending, (at + stay(node, turn + 1), node, turn + 1))
