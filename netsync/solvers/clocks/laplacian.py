"""Weighted least squares on one graph, again and again as its weights change."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices
from netsync.solvers.krylov import NotDefiniteError, Operator
from netsync.solvers.linear import Pattern, factorize

_FAINTEST = 1e-12  # of the largest weight; a link heard once may be too vague for the pivots
_MOST_BAND_WORK = 4e7  # nodes × bandwidth²: about 3 ms to factor
_MOST_STEPS = 8  # of refinement with an old factorization, which cost a quarter of a new one
_SIMILAR = 1.1  # about the most that earlier weights may multiply a fit's variance by
_LEFT_OVER = 2e-3  # the variance that refinement may leave, as a share of the fit's own
_LEFT_AT_A_NODE = 0.1


def centred(values: Floats, component: Indices) -> Floats:
    """Each value minus its component's mean."""
    small: Floats = values - values[0]  # full times are large, and a mean would round them
    return small - component_means(small, component)


def component_means(values: Floats, component: Indices) -> Floats | float:
    if not np.count_nonzero(component):
        return float(values.sum()) / len(values)
    return np.asarray((np.bincount(component, values) / np.bincount(component))[component])


class Laplacian(ABC):
    """The Laplacians of a graph that has no pair twice. It need not be connected."""

    def __init__(self, graph: IndexedGraph) -> None:
        self.graph, self.size = graph, len(graph.nodes)
        self._roots = np.unique(graph.component, return_index=True)[1]
        self._kept: dict[str, tuple[Floats, Operator]] = {}  # weights, and their factorization

    @staticmethod
    def of(graph: IndexedGraph) -> "Laplacian":
        size = len(graph.nodes)
        ends = np.concatenate([graph.i, graph.j]), np.concatenate([graph.j, graph.i])
        adjacency = csr_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
        position = np.argsort(reverse_cuthill_mckee(adjacency, symmetric_mode=True))
        bandwidth = int(np.abs(position[graph.i] - position[graph.j]).max(initial=0))
        if size * bandwidth**2 <= _MOST_BAND_WORK:
            return _Banded(graph, position, bandwidth)
        return _Sparse(graph)

    def degree(self, weight: Floats) -> Floats:
        i, j = self.graph.i, self.graph.j
        return np.asarray(np.bincount(i, weight, self.size) + np.bincount(j, weight, self.size))

    def outflow(self, flow: Floats) -> Floats:
        i, j = self.graph.i, self.graph.j
        return np.asarray(np.bincount(i, flow, self.size) - np.bincount(j, flow, self.size))

    def across(self, values: Floats) -> Floats:
        return values[self.graph.i] - values[self.graph.j]

    def fit(self, difference: Floats, weight: Floats, purpose: str = "") -> Floats:
        """The x that best fits `x[i] − x[j] = difference`, up to a constant in each component.

        Weights are inverse variances. With a `purpose`, the last such fit's factorization serves
        again while the weights stay similar. That fit is unbiased too, and nearly as good.
        """
        if not len(weight):
            return np.zeros(self.size)
        fitted = (
            self._refit(difference, weight, *self._kept[purpose]) if purpose in self._kept else None
        )
        if fitted is None:
            self._kept.pop(purpose, None)  # so that two factorizations are never held
            weight = np.maximum(weight, _FAINTEST * weight.max())
            solve = self.inverse(weight)
            if purpose and self.can_factor:
                self._kept[purpose] = weight, solve
            fitted = solve(self.outflow(weight * difference))
        return fitted

    def _refit(
        self, difference: Floats, weight: Floats, old_weight: Floats, solve: Operator
    ) -> Floats | None:
        """The fit by an earlier factorization, or None where a new one is needed."""
        if (weight / old_weight).sum() * (old_weight / weight).sum() > _SIMILAR * len(weight) ** 2:
            return None
        return solve(self.outflow(old_weight * difference))

    def matrix(self, weight: Floats, shift: float = 0.0) -> csr_array:
        i, j, nodes = self.graph.i, self.graph.j, np.arange(self.size)
        ends = np.concatenate([i, nodes, j]), np.concatenate([j, nodes, i])
        return csr_array((np.concatenate([-weight, self.degree(weight) + shift, -weight]), ends))

    def smallest_eigenvalue(self, weight: Floats) -> float:
        """Of those that are not zero. Inverse iteration gives a little more than the true one."""
        solve, component = self.inverse(weight), self.graph.component
        vector = centred(np.random.default_rng(0).standard_normal(self.size), component)
        for _ in range(4):
            vector = centred(solve(vector / np.linalg.norm(vector)), component)
        return float(1 / np.linalg.norm(vector))

    @property
    def can_factor(self) -> bool:
        return True

    @abstractmethod
    def inverse(self, weight: Floats, shift: float = 0.0) -> Operator:
        """Solves `(L + shift) x = b`. With no shift, b must add up to 0 in each component."""

    @abstractmethod
    def log_determinant(self, weight: Floats, shift: float) -> float:
        """Of `L + shift`, where `can_factor`."""


class _Banded(Laplacian):
    """A small or narrow graph, which LAPACK factors in less time than an iteration would take."""

    def __init__(self, graph: IndexedGraph, position: Indices, bandwidth: int) -> None:
        super().__init__(graph)
        self._position, self._order, self._rows = position, np.argsort(position), bandwidth + 1
        i, j = position[graph.i], position[graph.j]
        self._entries = np.minimum(i, j) * self._rows + np.abs(i - j)

    def inverse(self, weight: Floats, shift: float = 0.0) -> Operator:
        factor = self._cholesky(weight, shift)
        return lambda right: dpbtrs(factor, right[self._order], lower=True)[0][self._position]

    def log_determinant(self, weight: Floats, shift: float) -> float:
        return 2 * float(np.log(self._cholesky(weight, shift)[0]).sum())

    def _cholesky(self, weight: Floats, shift: float) -> Floats:
        diagonal = self.degree(weight) + shift
        if not shift:
            diagonal[self._roots] += weight.max()
        band = np.zeros((self.size, self._rows))
        band.ravel()[self._entries] = -weight
        band[:, 0] = diagonal[self._order]
        factor, failed = dpbtrf(band.T, lower=True, overwrite_ab=True)
        if failed:
            raise NotDefiniteError
        return np.asarray(factor)


class _Sparse(Laplacian):
    """A large graph. A factorization for earlier weights serves as the preconditioner."""

    def __init__(self, graph: IndexedGraph) -> None:
        super().__init__(graph)
        # Bridges make one system of the components, and change no fit.
        others = self._roots[1:]
        i, j = np.append(graph.i, np.zeros_like(others)), np.append(graph.j, others)
        self._pattern = Pattern(self.size, i, j, np.ones(len(i)))

    def inverse(self, weight: Floats, shift: float = 0.0) -> Operator:
        pattern, scale = self._pattern, weight.max()
        weight = np.append(weight / scale, np.full(len(self._roots) - 1, 0.0 if shift else 1.0))
        diagonal = pattern.at_both_ends(weight) + shift / scale
        solve = pattern.inverse(diagonal, -weight, accuracy=1e-6)
        if shift:
            solve = pattern.ungrounded(diagonal, -weight, solve)
        return lambda right: solve(right / scale)

    @property
    def can_factor(self) -> bool:
        return self._pattern.strategy != "iterative"

    def log_determinant(self, weight: Floats, shift: float) -> float:
        return float(np.log(factorize(self.matrix(weight, shift)).U.diagonal()).sum())

    def _refit(
        self, difference: Floats, weight: Floats, old_weight: Floats, solve: Operator
    ) -> Floats | None:
        if (fitted := super()._refit(difference, weight, old_weight, solve)) is not None:
            return fitted
        # Start from the fit with the old weights: it is unbiased, wherever refinement stops.
        fitted = solve(self.outflow(old_weight * difference))
        weight = np.maximum(weight, _FAINTEST * weight.max())
        return fitted if self._refine(fitted, difference, weight, solve) else None

    def _refine(self, fitted: Floats, difference: Floats, weight: Floats, solve: Operator) -> bool:
        """Conjugate gradients, in place, until what is left is small beside the noise."""
        residual = self.outflow(weight * (difference - self.across(fitted)))
        degree = self.degree(weight)
        direction, energy = np.zeros(self.size), 1.0
        for _ in range(_MOST_STEPS):
            squares = np.divide(residual**2, degree, out=np.zeros(self.size), where=degree > 0)
            if squares.mean() <= _LEFT_OVER and squares.max() <= _LEFT_AT_A_NODE:
                return True
            smoothed = solve(residual)
            previous, energy = energy, float(residual @ smoothed)
            direction = smoothed + (energy / previous) * direction
            product = self.outflow(weight * self.across(direction))
            if not (curvature := float(direction @ product)) > 0:
                break
            fitted += (energy / curvature) * direction
            residual -= (energy / curvature) * product
        return False
