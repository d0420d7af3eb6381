"""Sparse weighted least squares."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from netsync.core.types import Floats
from netsync.solvers.krylov import NotDefiniteError, Operator, conjugate_gradients
from netsync.solvers.linear import factorize

_EXACT = 4000  # unknowns; past this, variances are sampled
_FEWEST_DRAWS, _MOST_DRAWS = 64, 512
_BLOCK = 32  # right sides solved together


class NormalEquations:
    """`BᵀWB` for a design B of full column rank, scaled to a unit diagonal."""

    def __init__(self, design: Any, weight: Floats, *, iterate: bool = False) -> None:
        self._design, self._weight, self._iterate = design, weight, iterate
        normal = design.T @ diags_array(weight) @ design
        self._scale = 1 / np.sqrt(normal.diagonal())
        self.size = len(self._scale)
        self._matrix = csr_array(normal * self._scale * self._scale[:, None])

    def fit(self, values: Floats) -> Floats:
        """The unknowns that best explain one value a row."""
        return self.solve(self._design.T @ (self._weight * values))

    def solve(self, right: Floats) -> Floats:
        if not self.size:
            return right
        return np.asarray(self._scale * self._inverse((self._scale * right.T).T).T).T

    def is_accurate(self) -> bool:
        """Whether refinement recovers known unknowns, as it cannot once rounding hides a mode."""
        size = np.sqrt(self._design.power(2).sum(axis=0))  # puts offsets and slopes on a par
        error = np.random.default_rng(0).uniform(1, 2, self.size) / size
        for _ in range(20):
            error = error - self.fit(self._design @ error)
            if np.abs(error * size).max(initial=0) <= 1e-6:
                return True
        return False

    @property
    def is_sampled(self) -> bool:
        return self.size > _EXACT

    def variances(self, combinations: Any) -> Floats:
        """For each row `c`, the variance `cᵀ(BᵀWB)⁻¹c` if the weights are inverse variances."""
        total = np.zeros(combinations.shape[0])
        if not self.is_sampled:
            columns = combinations.tocsc()
            for first in range(0, self.size, _BLOCK):
                units = np.eye(self.size, min(_BLOCK, self.size - first), -first)
                own = columns[:, first : first + _BLOCK].toarray()
                total += np.einsum("ij,ij->i", own, combinations @ self.solve(units))
            return np.maximum(total, 0)
        random, root = np.random.default_rng(0), np.sqrt(self._weight)
        affordable = (4e6 if self._iterate else 4e7) / self.size
        draws = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
        for _ in range(draws):
            signs = 2.0 * random.integers(2, size=len(root), dtype=np.int8) - 1
            total += (combinations @ self.solve(self._design.T @ (root * signs))) ** 2
        return total / draws

    @cached_property
    def _inverse(self) -> Operator:
        if self._iterate and self.is_sampled:
            ones = np.ones(self.size)
            return lambda right: conjugate_gradients(self._matrix.dot, np.copy, right, ones, 1e-9)
        try:
            solve: Operator = factorize(self._matrix).solve
        except NotDefiniteError:  # rounding made a pivot zero
            solve = factorize(self._matrix + 1e-15 * eye_array(self.size)).solve
        return solve
