"""The cost `Σ w‖Y_i − exp(iφ)·Y_j‖²` of a factor Y with unit rows, for the trust regions."""

from functools import cached_property
from typing import Self

import numpy as np

from netsync.core.types import Complexes, Floats
from netsync.solvers.component import Component
from netsync.solvers.krylov import NotDefiniteError, Operator, complex_normal, inner


class Lifted:
    """The cost around one factor. Its Hessian is the certificate matrix S, on tangent vectors."""

    def __init__(self, part: Component, factor: Complexes, damping: float = 1.0) -> None:
        self.part, self.factor, self._damping = part, factor, damping
        product = part.data @ factor
        self.node_cost = part.degree - _row_inner(factor, product)
        if self.node_cost.sum() < 1e-4 * part.total_weight:  # too many digits have cancelled
            difference = factor[part.i] - part.rotation[:, None] * factor[part.j]
            self.node_cost = part.at_both_ends(part.weight * _row_inner(difference, difference)) / 2
        self.cost = float(self.node_cost.sum())
        self.rounding = 1e-13 * float(np.sqrt(self.cost * part.total_weight))
        self._diagonal = (part.degree - self.node_cost)[:, None]
        self.gradient = self._tangent(self._diagonal * factor - product)

    @cached_property
    def descent(self) -> Complexes:
        return self.precondition(self.gradient)

    @property
    def forcing(self) -> float:
        return float(np.clip((inner(self.gradient, self.descent) / self.cost) ** 0.25, 1e-3, 0.1))

    def hessian(self, direction: Complexes) -> Complexes:
        return self._tangent(self._diagonal * direction - self.part.data @ direction)

    def precondition(self, direction: Complexes) -> Complexes:
        return self._horizontal(self._tangent(self._inverse(self._horizontal(direction))))

    def advance(self, step: Complexes, predicted: float) -> tuple[Self, float]:
        after = type(self)(self.part, _unit_rows(self.factor + step), self._damping / 2)
        return after, (self.cost - after.cost + self.rounding) / (predicted + self.rounding)

    def spans(self, vector: Complexes) -> bool:
        """Whether the vector lies mostly within the span of the columns."""
        values, basis = self._gram
        within = np.abs(vector.conj() @ self.factor @ basis) ** 2 / (values + 1e-9 * len(vector))
        return bool(within.sum() > inner(vector, vector) / 2)

    def with_higher_rank(self, direction: Complexes, random: np.random.Generator) -> "Lifted":
        """With half as many columns again, the first by a line search along `direction`."""
        size, rank = self.factor.shape
        # The faint random part lets the other descent directions grow at the same time.
        columns = 1e-2 * complex_normal(random, size, (rank + 1) // 2)
        columns[:, 0] = columns[:, 0] / 10 + direction / np.abs(direction).max()

        def at(length: float) -> Lifted:
            return Lifted(self.part, _unit_rows(np.hstack([self.factor, length * columns])))

        best = at(2)
        for length in 0.5 ** np.arange(20):
            trial = at(length)
            if best.cost <= min(trial.cost, self.cost):
                break
            best = trial
        return best

    def _tangent(self, block: Complexes) -> Complexes:
        return block - _row_inner(self.factor, block)[:, None] * self.factor

    def _horizontal(self, block: Complexes) -> Complexes:
        """Without the part that merely turns all the rows together."""
        values, basis = self._gram
        overlap = self.factor.conj().T @ block
        skew_part = basis.conj().T @ (overlap - overlap.conj().T) @ basis
        skew_part /= np.add.outer(values, values) + 1e-12 * self.part.size
        return np.asarray(block - self.factor @ (basis @ skew_part @ basis.conj().T))

    @cached_property
    def _gram(self) -> tuple[Floats, Complexes]:
        return np.linalg.eigh(self.factor.conj().T @ self.factor)

    @cached_property
    def _inverse(self) -> Operator:
        """The inverse of S, with as little of the node costs added back as makes it definite."""
        part = self.part
        if part.strategy == "iterative":
            return lambda block: block / part.degree[:, None]
        entries = -part.weight * part.rotation
        self._damping = max(self._damping, 1e-4)
        while True:
            diagonal = part.degree * (1 + 1e-13) - (1 - self._damping) * self.node_cost
            try:
                inverse = part.inverse(diagonal, entries, prove=self._damping < 1)
                return part.ungrounded(diagonal, entries, inverse, strict=self._damping < 1)
            except NotDefiniteError:
                if self._damping == 1:
                    raise
                self._damping = min(4 * self._damping, 1)


def _row_inner(a: Complexes, b: Complexes) -> Floats:
    real_a, real_b = (np.ascontiguousarray(each).view(np.float64) for each in (a, b))
    return np.asarray(np.einsum("ij,ij->i", real_a, real_b))


def _unit_rows(block: Complexes) -> Complexes:
    return block / np.sqrt(_row_inner(block, block))[:, None]
