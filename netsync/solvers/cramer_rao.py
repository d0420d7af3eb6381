"""The Cramér–Rao bound: the diagonal of `L⁺`, with L the Laplacian of the Fisher information."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.sparse import csr_array

from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices, Progress, no_progress
from netsync.solvers.component import index_within, pieces
from netsync.solvers.krylov import NoConvergenceError, NotDefiniteError
from netsync.solvers.linear import Pattern

_BATCHED = 32  # nodes; components up to this size are inverted many at a time
_EXACT = 2500  # nodes; larger components are sampled
_BLOCK = 8  # right sides solved together


@dataclass(frozen=True, eq=False)
class CramerRao:
    """The least RMS error of an unbiased estimate, once each component's rotation is taken out."""

    rms: float  # over all nodes: the root of trace(L⁺)/n
    per_node: Floats  # each node's own bound, in node order
    estimated: bool  # sampled, because a component is too large to invert


def cramer_rao(
    graph: IndexedGraph, /, information: ArrayLike, *, progress: Progress = no_progress
) -> CramerRao:
    """The Cramér–Rao bound on the RMS error of the phases that these measurements give.

    Args:
        graph: the `Measurements`. Only which nodes each row joins is used.
        information: the Fisher information, as one number or one a row. Under normal noise it
            is 1/σ².
    """
    weight = np.asarray(information, dtype=np.float64)
    if weight.shape not in ((), graph.i.shape) or not (np.isfinite(weight) & (weight > 0)).all():
        raise InputError(
            f"information: give one positive, finite number, or one for each of {len(graph.i):,} "
            "rows."
        )
    weight = np.broadcast_to(weight, graph.i.shape)
    sizes = np.bincount(graph.component)
    try:
        variance = _variances(graph, weight, sizes, progress)
    except (NotDefiniteError, NoConvergenceError, np.linalg.LinAlgError):
        variance = np.full(len(graph.nodes), np.nan)
    # Rounding a degree acts like a stray link of 1e-16 of it, which must not rival the true ones.
    stray = 1e-16 * weight * (np.abs(variance[graph.i]) + np.abs(variance[graph.j]))
    if not (stray <= 1e-3).all() or (variance < 0).any():
        raise InputError(
            "information: the values are too unequal for the bound to be computed. Keep them "
            "within about ten orders of magnitude."
        )
    rms = float(np.sqrt(variance.mean())) if len(variance) else 0.0
    return CramerRao(rms, np.sqrt(variance), estimated=bool((sizes > _EXACT).any()))


def _variances(graph: IndexedGraph, weight: Floats, sizes: Indices, progress: Progress) -> Floats:
    variance = np.zeros(len(graph.nodes))
    for size in np.unique(sizes[(sizes > 1) & (sizes <= _BATCHED)]):
        nodes, variances = _invert_together(graph, weight, sizes, int(size))
        variance[nodes] = variances
    for nodes, rows, i, j in pieces(graph, sizes > _BATCHED):
        scale = weight[rows].max()
        pattern = Pattern(len(nodes), i, j, weight[rows] / scale)
        own = _invert(pattern) if len(nodes) <= _EXACT else _sample(pattern, progress)
        variance[nodes] = own / scale
    return variance


def _invert_together(
    graph: IndexedGraph, weight: Floats, sizes: Indices, size: int
) -> tuple[Indices, Floats]:
    """The nodes of all components of one size, and their variances."""
    chosen = sizes == size
    nodes = np.flatnonzero(chosen[graph.component])
    rows = np.flatnonzero(chosen[graph.component[graph.i]])
    layer, local = (np.cumsum(chosen) - 1)[graph.component], index_within(graph.component)
    i, j = graph.i[rows], graph.j[rows]
    stack = np.zeros((chosen.sum(), size, size))
    np.subtract.at(stack, (layer[i], local[i], local[j]), weight[rows])
    stack += stack.transpose(0, 2, 1)
    stack[:, np.arange(size), np.arange(size)] = -stack.sum(axis=2)
    stack[:, 1:, 1:] = np.linalg.inv(stack[:, 1:, 1:])
    stack[:, 0] = stack[:, :, 0] = 0
    means = stack.mean(axis=2)
    centred = np.diagonal(stack, axis1=1, axis2=2) - 2 * means + means.mean(axis=1, keepdims=True)
    return nodes, centred[layer[nodes], local[nodes]]


def _invert(pattern: Pattern) -> Floats:
    size, ground = pattern.size, pattern.ground
    laplacian = np.zeros((size, size), order="F")
    below = np.maximum(pattern.i, pattern.j), np.minimum(pattern.i, pattern.j)
    np.subtract.at(laplacian, below, pattern.weight)
    laplacian[ground] = laplacian[:, ground] = 0
    np.fill_diagonal(laplacian, pattern.degree)
    factor, failed = dpotrf(laplacian, lower=True, overwrite_a=True)
    if failed:
        raise NotDefiniteError
    root = dtrtri(factor, lower=True, overwrite_c=True)[0]
    root[ground] = 0
    root -= root.mean(axis=1, keepdims=True)
    return np.asarray(np.einsum("ij,ij->j", root, root))


def _sample(pattern: Pattern, progress: Progress) -> Floats:
    """An unbiased estimate, from the errors that simulated noise leaves in a linear fit.

    Two parts are taken exactly, and they hold most of the variance: the smoothest modes, which
    dominate on chains and grids, and each node's scatter about its neighbours, on expanders.
    """
    size, degree = pattern.size, pattern.degree
    laplacian = csr_array(pattern.matrix(degree, -pattern.weight))
    grounded = pattern.inverse(degree, -pattern.weight, accuracy=1e-4)
    random = np.random.default_rng(0)
    budget, fewest = (4e6, 1) if pattern.strategy == "iterative" else (2e7, 2)
    blocks = int(np.clip(budget / (_BLOCK * max(size, len(pattern.i) / 4)), fewest, 32))

    def pseudo_inverse(block: Floats) -> Floats:
        solved = grounded(block - block.mean(axis=0))
        return np.asarray(solved - solved.mean(axis=0))

    def squares_of_neighbour_means(block: Floats) -> Floats:
        means = block - laplacian @ block / degree[:, None]
        return np.asarray(np.einsum("ij,ij->i", means, means))

    progress("Cramér–Rao bound", 0)
    modes = random.standard_normal((size, _BLOCK * int(np.clip(blocks // 2, 1, 6))))
    for _ in range(min(blocks, 2)):
        modes = np.linalg.qr(pseudo_inverse(modes))[0]
    eigenvalues, eigenvectors = np.linalg.eigh(modes.T @ (laplacian @ modes))
    modes = modes @ (eigenvectors / np.sqrt(eigenvalues))
    variance = squares_of_neighbour_means(modes) + (1 - 2 / size) / degree
    root = np.sqrt(pattern.weight)
    for done in range(blocks):
        progress("Cramér–Rao bound", (done + 1) / (blocks + 1))
        signs = (2.0 * random.integers(2, size=len(root), dtype=np.int8) - 1 for _ in range(_BLOCK))
        noise = np.column_stack([pattern.outflow(root * sign) for sign in signs])
        errors = pseudo_inverse(noise) - modes @ (modes.T @ noise)
        variance += squares_of_neighbour_means(errors) / (blocks * _BLOCK)
    return variance
