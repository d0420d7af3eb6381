"""Generated topologies. Nodes are labelled 0 … n−1."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from netsync.core.draws import purpose_key, subkey, uniforms
from netsync.core.errors import InputError
from netsync.core.graph import Topology, distinct_pairs
from netsync.core.limits import MAX_LINKS, MAX_NODES, require_within
from netsync.core.types import Floats, Indices, Mask

_DEFAULT_DEGREE = 8
_LONGEST_ASPECT = 4  # of a grid whose rows the user did not choose
_WHY_ANOTHER_DEGREE = {
    "erdos-renyi": "each pair is linked by chance",
    "small-world": "that of a small world is even",
}


@dataclass(frozen=True)
class Shape:
    """A kind of topology and its sizes. A kind ignores the sizes that it has no use for."""

    kind: str
    nodes: int
    degree: float | None = None
    rows: int | None = None
    rewiring: float = 0.1

    @property
    def mean_degree(self) -> float:
        return min(_DEFAULT_DEGREE, self.nodes - 1) if self.degree is None else self.degree

    @property
    def takes_degree(self) -> bool:
        return self.kind in _RANDOM and self.kind != "tree"

    @property
    def expected_links(self) -> float:
        n = self.nodes
        if self.takes_degree:
            return n * self.mean_degree / 2
        dense = {"complete": n * (n - 1) / 2, "barbell": n * n / 4, "grid": 2 * n, "torus": 2 * n}
        return dense.get(self.kind, n)

    def check(self) -> None:
        """Refuse a shape that cannot be built, before any memory is taken."""
        cure = "Lower topology.nodes, or choose a sparser topology."
        require_within(self.nodes, MAX_NODES, "nodes", "topology.nodes", cure)
        require_within(self.expected_links, MAX_LINKS, "links", "topology", cure)
        degree = self.mean_degree
        if self.kind in ("grid", "torus"):
            _grid_rows(self)
        elif self.takes_degree and degree > self.nodes - 1:
            raise InputError(
                f"topology.degree: {self.nodes} nodes cannot have a degree of {degree:g}. "
                f"Lower it to at most {self.nodes - 1}, or raise topology.nodes."
            )
        elif self.kind == "regular" and (degree % 1 or self.nodes * degree % 2):
            raise InputError(
                f"topology.degree: no regular graph has {self.nodes} nodes of degree {degree:g}. "
                "Use a whole degree, and make it or topology.nodes even."
            )
        elif self.kind in ("small-world", "scale-free") and degree < min(2, self.nodes - 1):
            raise InputError(f"topology.degree: a {self.kind} graph needs 2 or more. Raise it.")


def generate(shape: Shape, seed: int, *, connected: bool = True) -> Topology:
    """Build a topology. A random one is drawn again until it is `connected`."""
    shape.check()
    if shape.kind in _FIXED:
        return _noting_degree(_FIXED[shape.kind](shape), shape)
    draws = int(np.clip(2e6 // max(shape.expected_links, 1), 3, 1000))
    for draw in range(draws):
        topology = _RANDOM[shape.kind](shape, subkey(purpose_key(seed, "topology"), draw))
        if not connected or topology.component_count == 1:
            return _noting_degree(topology, shape)
    raise InputError(
        f"topology: none of {draws} {shape.kind} graphs with {shape.nodes:,} nodes of degree "
        f"{shape.mean_degree:g} was connected. Raise topology.degree, or set "
        "topology.largest_component = true."
    )


def in_largest_component(topology: Topology) -> Mask:
    return np.asarray(topology.component == np.bincount(topology.component).argmax())


def largest_component(topology: Topology) -> Topology:
    """The largest component alone; its nodes keep their labels."""
    keep = in_largest_component(topology)
    if keep.all():
        return topology
    links, renumbered = keep[topology.i], keep.cumsum() - 1
    note = (
        f"Kept the largest component: {keep.sum():,} of {len(keep):,} nodes, "
        f"of mean degree {2 * links.sum() / keep.sum():.3g}."
    )
    return Topology(
        [topology.nodes[k] for k in np.flatnonzero(keep).tolist()],
        renumbered[topology.i[links]],
        renumbered[topology.j[links]],
        positions=None if topology.positions is None else topology.positions[keep],
        sigma=None if topology.sigma is None else topology.sigma[links],
        delivery=None if topology.delivery is None else topology.delivery[links],
        notes=(*topology.notes, note),
    )


def _noting_degree(topology: Topology, shape: Shape) -> Topology:
    """Say what mean degree came out, if it is not the one that was asked for."""
    asked, given = f"{shape.mean_degree:.3g}", f"{2 * len(topology.i) / shape.nodes:.3g}"
    if asked == given or (shape.degree is None and not shape.takes_degree):
        return topology
    reason = _WHY_ANOTHER_DEGREE.get(shape.kind, "links come in whole numbers")
    if not shape.takes_degree:
        reason = "its shape fixes that"
    note = f"The {shape.kind} graph has a mean degree of {given}, not {asked}: {reason}."
    return replace(topology, notes=(*topology.notes, note))


def _joined(n: int, i: Indices, j: Indices, positions: Floats | None = None) -> Topology:
    low, high, _ = distinct_pairs(i[i != j], j[i != j], n)
    return Topology(range(n), low, high, positions=positions)


def _circle(n: int) -> Floats:
    turn = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.cos(turn), np.sin(turn)])


def _complete(shape: Shape) -> Topology:
    i, j = np.triu_indices(shape.nodes, 1)
    return Topology(range(shape.nodes), i, j, positions=_circle(shape.nodes))


def _path(shape: Shape) -> Topology:
    k = np.arange(shape.nodes)
    return _joined(shape.nodes, k[:-1], k[1:], np.column_stack([k, 0.0 * k]))


def _ring(shape: Shape) -> Topology:
    k = np.arange(shape.nodes)
    return _joined(shape.nodes, k, np.roll(k, -1), _circle(shape.nodes))


def _star(shape: Shape) -> Topology:
    leaves = np.arange(1, shape.nodes)
    return _joined(shape.nodes, 0 * leaves, leaves, np.vstack([[0, 0], _circle(len(leaves))]))


def _barbell(shape: Shape) -> Topology:
    """Two complete graphs, joined by one link."""
    left = shape.nodes // 2
    right = shape.nodes - left
    bells = [np.triu_indices(left, 1), np.add(np.triu_indices(right, 1), left)]
    i, j = np.hstack([*bells, [[left - 1], [left]]])
    positions = np.vstack([np.roll(_circle(left), -1, 0) - [1.5, 0], [1.5, 0] - _circle(right)])
    return _joined(shape.nodes, i, j, positions)


def _grid_rows(shape: Shape) -> int:
    n = shape.nodes
    if shape.rows is not None:
        if n % shape.rows:
            raise InputError(
                f"topology.rows: {n} nodes do not fill {shape.rows} equal rows. "
                "Make topology.nodes a multiple of topology.rows."
            )
        return shape.rows
    rows = next(rows for rows in range(math.isqrt(n), 0, -1) if n % rows == 0)
    if n // rows > _LONGEST_ASPECT * rows:
        raise InputError(
            f"topology.nodes: the squarest {shape.kind} of {n} nodes is {rows} × {n // rows}. "
            f"Use {round(math.sqrt(n)) ** 2} nodes, or set topology.rows if that shape is meant."
        )
    return rows


def _grid(shape: Shape) -> Topology:
    index = np.arange(shape.nodes).reshape(_grid_rows(shape), -1)
    if shape.kind == "torus":
        pairs = [(index, np.roll(index, -1, axis)) for axis in (0, 1)]
    else:
        pairs = [(index[:-1], index[1:]), (index[:, :-1], index[:, 1:])]
    i, j = (np.concatenate([end.ravel() for end in ends]) for ends in zip(*pairs, strict=True))
    row, column = np.divmod(index.ravel(), index.shape[1])
    return _joined(shape.nodes, i, j, np.column_stack([column, row]).astype(float))


def _geometric(shape: Shape, key: int) -> Topology:
    """Points in the unit square, with the radio range that gives the mean degree exactly."""
    from scipy.spatial import KDTree

    n, wanted = shape.nodes, round(shape.expected_links)
    positions = uniforms(key, np.arange(2 * n)).reshape(n, 2)
    points = KDTree(positions)
    reach = 1.05 * math.sqrt(shape.mean_degree / (math.pi * n))
    while len(pairs := points.query_pairs(reach, output_type="ndarray")) < wanted:
        reach *= 1.1
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    i, j = pairs[np.argsort(lengths)[:wanted]].T
    return _joined(n, i, j, positions)


def _drawn_by_networkx(shape: Shape, key: int) -> Topology:
    from netsync.world.random_graphs import draw_links

    kind = "tree" if shape.nodes == 2 else shape.kind
    i, j = draw_links(kind, shape.nodes, shape.mean_degree, shape.rewiring, key)
    return _joined(shape.nodes, i, j, _circle(shape.nodes) if kind == "small-world" else None)


_FIXED: dict[str, Callable[[Shape], Topology]] = {
    "complete": _complete,
    "path": _path,
    "ring": _ring,
    "star": _star,
    "barbell": _barbell,
    "grid": _grid,
    "torus": _grid,
}
_RANDOM: dict[str, Callable[[Shape, int], Topology]] = {
    "geometric": _geometric,
    **dict.fromkeys(
        ("tree", "erdos-renyi", "regular", "small-world", "scale-free"), _drawn_by_networkx
    ),
}
