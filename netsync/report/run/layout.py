"""Where to draw the nodes of a network."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import shortest_path

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats

_PIVOTS = 30
_MOST_TO_RELAX = 400  # nodes in a component; relaxing takes all their distances
_RELAXATIONS = 100
_DEPTH = np.array([0.35, 0.25])  # where one unit of y moves a point of a 3D layout


def flattened(positions: Floats) -> Floats:
    """Positions in the plane: 3D ones in oblique view, so that stacked nodes stay apart."""
    if positions.shape[1] == 2 or not np.ptp(positions[:, 2]):
        return positions[:, :2]
    return np.asarray(positions[:, [0, 2]] + positions[:, [1]] * _DEPTH)


def lay_out(graph: IndexedGraph) -> Floats:
    """Points whose distances follow the hop distances, with the components side by side."""
    size = len(graph.nodes)
    order = np.argsort(graph.component, kind="stable")
    place = np.argsort(order).astype(np.int32)  # older SciPy finds paths with no other type
    ones = np.ones(len(graph.i))
    adjacency = csr_array(coo_array((ones, (place[graph.i], place[graph.j])), (size, size)))
    ends = np.cumsum(np.bincount(graph.component)).tolist()
    parts = [
        _component(adjacency[start:end, start:end]) if end - start > 2 else _row(end - start)
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    return np.asarray(np.vstack(_shelved(parts))[place])


def _row(count: int) -> Floats:
    return np.column_stack([np.arange(count), np.zeros(count)])


def _component(adjacency: csr_array) -> Floats:
    points = _pivot_scaling(adjacency)
    if len(points) <= _MOST_TO_RELAX:
        points = _relaxed(points, shortest_path(adjacency, directed=False, unweighted=True))
    return np.asarray(points - points.min(axis=0))


def _pivot_scaling(adjacency: csr_array) -> Floats:
    """Brandes and Pich's pivot MDS: classical scaling from a few far-apart nodes."""
    size = adjacency.shape[0]
    nearest, hops = np.full(size, np.inf), []
    for _ in range(min(_PIVOTS, size)):
        pivot = int(nearest.argmax())
        hops.append(shortest_path(adjacency, directed=False, unweighted=True, indices=pivot))
        nearest = np.minimum(nearest, hops[-1])
    squares = np.array(hops).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    directions, strengths, _ = np.linalg.svd(squares, full_matrices=False)
    points = directions[:, :2] * np.sqrt(strengths[:2])
    points *= np.max(hops) / np.ptp(points[:, 0])
    # Nodes with the same neighbours would otherwise coincide.
    return np.asarray(points + np.random.default_rng(0).normal(0, 0.05, points.shape))


def _relaxed(points: Floats, hops: Floats) -> Floats:
    """Stress majorization, which cares most for near neighbours."""
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    spots = points[:, 0] + 1j * points[:, 1]
    for _ in range(_RELAXATIONS):
        apart = spots[:, None] - spots
        spots = inverse @ (weights * hops * apart / np.maximum(np.abs(apart), 1e-9)).sum(axis=1)
    return np.column_stack([spots.real, spots.imag])


def _shelved(parts: list[Floats]) -> list[Floats]:
    """The parts moved into rows, the largest first."""
    gap = max(1.0, 0.08 * max(float(part.max()) for part in parts))
    boxes = np.array([part.max(axis=0) for part in parts]) + gap
    width = max(boxes[:, 0].max(), 1.2 * np.sqrt(boxes.prod(axis=1).sum()))
    moved, left, top, height = list(parts), 0.0, 0.0, 0.0
    for k in np.argsort(-boxes[:, 1], kind="stable").tolist():
        if left + boxes[k, 0] > width:
            left, top, height = 0.0, top - height, 0.0
        moved[k] = parts[k] + [left, top - boxes[k, 1]]
        left, height = left + boxes[k, 0], max(height, boxes[k, 1])
    return moved
