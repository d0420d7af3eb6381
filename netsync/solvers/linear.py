"""Hermitian systems with a graph's pattern, solved in the way that suits the graph.

Every matrix here is close to a Laplacian, and so nearly singular along one vector. Holding one
node, the ground, at zero removes that vector. Callers then treat it exactly, where a
factorization of the whole matrix would leave it to a last pivot made of rounding errors.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import spilu, splu

from netsync.core.threads import one_thread
from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.forest import Forest, heaviest_tree
from netsync.solvers.krylov import (
    Array,
    NotDefiniteError,
    Operator,
    complex_normal,
    conjugate_gradients,
)

Strategy = Literal["dense", "sparse", "iterative"]

FAILURE_PROBABILITY = 1e-9  # of a randomized proof: covers 100,000 tests of 1e-14 each
_PROBE_RESIDUAL = 1e-7  # one test errs with the square of this
_SMALL = 128  # nodes; up to here LAPACK is done before a sparse solver has started
_SHARED_AMONG_THREADS = 1000  # nodes
_LARGEST_INDEX = 2**31 - 1  # in SuperLU
_SUPERLU_FILL = 30  # splu starts with room for this many times the matrix's entries
_CHEAP_SEPARATOR = 300  # nodes; a dense block of this size factors in milliseconds


class Pattern:
    """The rows of a connected graph. A matrix on it is a real diagonal and an entry a row.

    A row's entry is added at `[i, j]`, and its conjugate at `[j, i]`.
    """

    def __init__(self, size: int, i: Indices, j: Indices, weight: Floats) -> None:
        self.size, self.i, self.j, self.weight = size, i, j, weight
        self.degree = self.at_both_ends(weight)
        self.ground = int(np.argmax(self.degree))
        self._position: Indices | None = None  # the elimination order, once one is known

    def at_both_ends(self, values: Floats) -> Floats:
        """For each node, the sum of the values on its rows."""
        total = np.bincount(self.i, values, self.size) + np.bincount(self.j, values, self.size)
        return np.asarray(total, dtype=np.float64)

    def outflow(self, values: Floats) -> Floats:
        """For each node, the values on rows where it is `i`, less those where it is `j`."""
        total = np.bincount(self.i, values, self.size) - np.bincount(self.j, values, self.size)
        return np.asarray(total, dtype=np.float64)

    @cached_property
    def tree(self) -> Forest:
        return Forest(self.size, self.i, self.j, np.array([self.ground]))

    @cached_property
    def strategy(self) -> Strategy:
        """Factor where small separators limit the fill; iterate on expanders, which have none."""
        size, links = self.size, len(self.i)
        if size <= _SMALL:
            return "dense"
        if links > 5 * size:  # perhaps the same few pairs, measured many times
            links = csr_array((np.ones(links, bool), (self.i, self.j)), shape=(size, size)).nnz
        if 16 * links >= size**2:
            return "dense"
        if min(size, links - size) <= 3 * _CHEAP_SEPARATOR:  # only cycles cause fill
            return "sparse"

        # Each breadth-first level is a separator. In the plane the widest has about √links nodes,
        # and there are as many levels to hold up an iteration; in space there are far fewer.
        def is_narrow(tree: Forest) -> bool:
            levels = tree.level_sizes()
            planar = min(5 * np.sqrt(links), 2 * len(levels) * links / size)
            return bool(levels.max() <= max(_CHEAP_SEPARATOR, planar))

        # From a ground in the middle the levels are wide rings, so the rim gets a try too.
        if is_narrow(self.tree) or is_narrow(Forest(size, self.i, self.j, self.tree.farthest())):
            return "sparse"
        return "iterative"

    def threads(self) -> AbstractContextManager[Any]:
        """For work on this pattern. Only a large dense matrix gains from several threads."""
        is_large_and_dense = self.size > _SHARED_AMONG_THREADS and self.strategy == "dense"
        return nullcontext() if is_large_and_dense else one_thread()

    def matrix(self, diagonal: Floats, entries: Array) -> Any:
        """The whole matrix, as an array or in sparse form; either multiplies with `@`."""
        if self.strategy != "dense":
            return _hermitian(diagonal, self.i, self.j, entries).tocsr()
        half = np.zeros(self.size**2, entries.dtype)
        np.add.at(half, self._flat_index, entries)
        square = half.reshape(self.size, self.size)
        whole = square + square.T.conj()
        whole.flat[:: self.size + 1] = diagonal
        return whole

    def inverse(
        self, diagonal: Floats, entries: Array, *, prove: bool = False, accuracy: float = 1e-9
    ) -> Operator:
        """Solves with the ground held at zero and its equation left out.

        Raises `NotDefiniteError` unless that matrix is positive definite. Without `prove`, only
        what comes to light anyway is reported, perhaps not before a solve. `accuracy` is
        where an iterative solve stops.
        """
        if self.strategy == "dense":
            return self._dense_inverse(diagonal, entries)
        if self.strategy == "sparse":
            return self._sparse_inverse(diagonal, entries, prove)
        return self._iterative_inverse(diagonal, entries, prove, accuracy)

    def preconditioner(self, diagonal: Floats, entries: Array) -> Operator:
        """`inverse` of a diagonally dominant matrix, or an approximation where that iterates."""
        if self.strategy != "iterative":
            return self.inverse(diagonal, entries)
        # Heavy links and long chains are what slows an iteration, and the tree holds both.
        rows = self.heaviest_tree & self._off_ground
        lu = factorize(_hermitian(diagonal, self.i[rows], self.j[rows], entries[rows]))
        return lambda right: self._grounded(lu.solve(right))

    def ungrounded(
        self, diagonal: Floats, entries: Array, inverse: Operator, *, strict: bool = False
    ) -> Operator:
        """The inverse of the whole matrix, from the grounded one.

        A last pivot that is not positive is put down to rounding, unless `strict`.
        """
        column = np.zeros(self.size, entries.dtype)
        into, out_of = self.j == self.ground, self.i == self.ground
        np.add.at(column, self.i[into], entries[into])
        np.add.at(column, self.j[out_of], entries[out_of].conj())
        extension = -inverse(column)
        pivot = diagonal[self.ground] + np.vdot(column, extension).real
        if strict and pivot <= 0:
            raise NotDefiniteError
        pivot = max(pivot, 1e-15 * self.degree[self.ground])
        extension[self.ground] = 1
        dual = extension.conj() / pivot
        return lambda right: inverse(right) + np.multiply.outer(extension, dual @ right)

    def _grounded(self, values: Array) -> Array:
        values[self.ground] = 0
        return values

    @cached_property
    def _flat_index(self) -> Indices:
        return self.i * self.size + self.j

    @cached_property
    def _off_ground(self) -> Mask:
        return np.asarray((self.i != self.ground) & (self.j != self.ground))

    @cached_property
    def heaviest_tree(self) -> Mask:
        """The rows on a spanning tree of greatest weight."""
        return heaviest_tree(self.size, self.i, self.j, self.weight)

    def _dense_inverse(self, diagonal: Floats, entries: Array) -> Operator:
        matrix = self.matrix(diagonal, entries)
        matrix[self.ground] = matrix[:, self.ground] = 0
        matrix[self.ground, self.ground] = 1
        cholesky, substitute = get_lapack_funcs(("potrf", "potrs"), (matrix,))
        factor, failed = cholesky(matrix, lower=True, clean=False)
        if failed:
            raise NotDefiniteError
        return lambda right: self._grounded(substitute(factor, right, lower=True)[0])

    def _sparse_inverse(self, diagonal: Floats, entries: Array, prove: bool) -> Operator:
        rows, known = self._off_ground, self._position
        position = np.arange(self.size) if known is None else known
        order = np.empty_like(position)
        order[position] = np.arange(self.size)
        pivots = diagonal[order]
        pivots[position[self.ground]] = 1
        matrix = _hermitian(pivots, position[self.i[rows]], position[self.j[rows]], entries[rows])
        lu = factorize(matrix, reorder=known is None)
        if known is None:
            self._position = lu.perm_c.astype(np.int64)
        # With no row exchanged, LU is LDL*, and D has the signs of the eigenvalues.
        if prove and not (np.array_equal(lu.perm_r, lu.perm_c) and lu.U.diagonal().real.min() > 0):
            raise NotDefiniteError
        return lambda right: self._grounded(lu.solve(right[order])[position])

    def _iterative_inverse(
        self, diagonal: Floats, entries: Array, prove: bool, accuracy: float
    ) -> Operator:
        matrix = self.matrix(diagonal, entries)
        dominant = np.maximum(diagonal, self.at_both_ends(np.abs(entries))) + 1e-14 * self.degree
        precondition = self.preconditioner(dominant, entries)

        def multiply(vector: Array) -> Array:
            return self._grounded(matrix @ vector)

        def solve(right: Array, tolerance: float = accuracy) -> Array:
            if right.ndim == 2:
                return np.column_stack([solve(column) for column in right.T])
            right = self._grounded(right.astype(entries.dtype))
            return conjugate_gradients(multiply, precondition, right, self.degree, tolerance)

        if prove:
            # While it meets only positive curvature, CG cannot shrink the residual along an
            # eigenvector whose eigenvalue is not positive. If it converges, then, there is none,
            # or else the Gaussian right side had next to nothing along it.
            noise = complex_normal(np.random.default_rng(0), self.size)
            solve(noise * np.sqrt(self.degree), _PROBE_RESIDUAL / float(np.linalg.norm(noise)))
        return solve


def factorize(matrix: Any, *, reorder: bool = True) -> Any:
    """SuperLU made to act as a Cholesky factorization: a symmetric order, diagonal pivots."""
    columns = matrix.tocsc()
    settings = {
        "permc_spec": "MMD_AT_PLUS_A" if reorder else "NATURAL",
        "diag_pivot_thresh": 0,
        "relax": 1,
        "panel_size": 1 if matrix.shape[0] < 20_000 else 4,
        "options": {"SymmetricMode": True, "Equil": False},
    }
    try:
        if _SUPERLU_FILL * columns.nnz <= _LARGEST_INDEX:
            return splu(columns, **settings)
        # Past 71 million entries that room overflows, and splu reports a lack of memory.
        # The incomplete factorization lets us choose the room, and is exact if it drops nothing.
        room = max(1, _LARGEST_INDEX // (2 * columns.nnz))
        return spilu(columns, drop_tol=0, drop_rule=0, fill_factor=room, **settings)
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        raise NotDefiniteError from error


def _hermitian(diagonal: Floats, i: Indices, j: Indices, entries: Array) -> Any:
    nodes = np.arange(len(diagonal))
    rows = np.concatenate([i, nodes, j], dtype=np.int32)
    columns = np.concatenate([j, nodes, i], dtype=np.int32)
    values = np.concatenate([entries, diagonal, entries.conj()])
    return coo_array((values, (rows, columns)), shape=(len(nodes), len(nodes)))
