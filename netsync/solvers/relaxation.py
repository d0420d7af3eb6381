"""The semidefinite relaxation by low-rank factors of rising rank (Burer and Monteiro).

Each node holds a unit vector in place of a unit complex number. Where the certificate fails, its
lowest eigenvector points downhill into one more dimension, so no local optimum is a trap.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from netsync.core.types import Complexes, Floats, Progress
from netsync.solvers.certificate import judge
from netsync.solvers.component import Component
from netsync.solvers.dual import Dual
from netsync.solvers.krylov import NotDefiniteError, Operator, complex_normal, inner
from netsync.solvers.outcome import Outcome, StopReason
from netsync.solvers.refine import refine
from netsync.solvers.trust_region import descend

_ROUNDINGS = 6


class Lifted:
    """The cost `Σ w‖Y_i − exp(iφ)·Y_j‖²` around a factor Y with unit rows."""

    def __init__(self, part: Component, factor: Complexes, shift: float = 1.0) -> None:
        self.part, self.factor, self.shift = part, factor, shift
        self._entries = -part.weight * part.rotation
        misfit = factor[part.i] - part.rotation[:, None] * factor[part.j]
        self.node_cost = part.at_both_ends(part.weight * _row_inner(misfit, misfit)) / 2
        self.cost = float(self.node_cost.sum())
        self.gradient = self.hessian(factor)

    @cached_property
    def descent(self) -> Complexes:
        return self.precondition(self.gradient)

    @property
    def forcing(self) -> float:
        return float(np.clip((inner(self.gradient, self.descent) / self.cost) ** 0.25, 1e-3, 0.1))

    def hessian(self, direction: Complexes) -> Complexes:
        return self._tangent(self._matrix @ direction)

    def precondition(self, direction: Complexes) -> Complexes:
        return self._horizontal(self._tangent(self._inverse(self._horizontal(direction))))

    def advance(self, step: Complexes, promised: float) -> tuple[Self, float]:
        after = type(self)(self.part, _unit_rows(self.factor + step), self.shift / 4)
        noise = 1e-14 * np.sqrt(self.cost * self.part.total_weight)
        return after, float((self.cost - after.cost + noise) / (promised + noise))

    def _tangent(self, block: Complexes) -> Complexes:
        return block - _row_inner(self.factor, block)[:, None] * self.factor

    def _horizontal(self, block: Complexes) -> Complexes:
        """Without the part that merely turns all the rows together."""
        basis, sums = self._gram
        overlap = self.factor.conj().T @ block
        turn = basis.conj().T @ (overlap - overlap.conj().T) @ basis / sums
        return np.asarray(block - self.factor @ (basis @ turn @ basis.conj().T))

    @cached_property
    def _gram(self) -> tuple[Complexes, Floats]:
        values, basis = np.linalg.eigh(self.factor.conj().T @ self.factor)
        return basis, np.add.outer(values, values) + 1e-12 * self.part.size

    @cached_property
    def _matrix(self) -> Any:
        return self.part.matrix(self.part.degree - self.node_cost, self._entries)

    @cached_property
    def _inverse(self) -> Operator:
        """The inverse of S, with as little of the node costs added back as makes it definite."""
        part = self.part
        if part.strategy == "iterative":
            approximate = part.preconditioner(part.degree * (1 + 1e-14), self._entries)
            return part.ungrounded(part.degree, self._entries, approximate)
        self.shift = max(self.shift, 1e-4)
        while True:
            diagonal = part.degree * (1 + 1e-13) - (1 - self.shift) * self.node_cost
            try:
                inverse = part.inverse(diagonal, self._entries, prove=True)
                return part.ungrounded(diagonal, self._entries, inverse, strict=self.shift < 1)
            except NotDefiniteError:
                self.shift = min(4 * self.shift, 1)


def staircase(part: Component, start: Floats, max_iterations: int, progress: Progress) -> Outcome:
    """Refine `start`; while the certificate fails, raise the rank, descend, and round again."""
    best = refine(part, start, max_iterations)
    iterations, inner_iterations = best.iterations, best.inner_iterations
    progress("Certifying", None)
    dual = lifted_dual = _examined(part, best.phases)
    frame, floor, rank = best.phases, 0.0, 1
    point: Lifted | None = None
    reason: StopReason = "converged"
    random = np.random.default_rng(0)

    while min(dual.upper, dual.cost) > dual.threshold:
        if point is not None and lifted_dual.upper <= dual.threshold:
            reason = "not-tight"
            break
        if iterations >= max_iterations or (rank - 2) ** 2 > 4 * part.size:
            reason = "iteration-limit" if iterations >= max_iterations else "stalled"
            break
        point = point or Lifted(part, np.exp(1j * frame)[:, None])
        point = _widen(point, np.exp(1j * frame) * lifted_dual.vector, random)
        rank = point.factor.shape[1]
        progress(f"Solving the relaxation at rank {rank}", None)
        point, outer, products = _minimize(point, max_iterations - iterations)
        iterations, inner_iterations = iterations + outer, inner_iterations + products

        rounded = refine(part, np.angle(_principal_axes(point.factor)[:, 0]))
        frame = rounded.phases
        plain = Dual(part, frame)
        if plain.cost < dual.cost * (1 - 1e-12):
            best, dual = rounded, _examined(part, frame)
            if dual.upper <= dual.threshold:
                break
        lifted_dual = Dual(part, frame, extra=plain.node_cost - point.node_cost)
        lifted_dual.tighten()
        floor = max(floor, point.cost * (1 - 1e-13) - lifted_dual.upper)

    if point is not None and reason != "converged":
        progress("Rounding", None)
        rounded = min(
            (refine(part, phases) for phases in _roundings(point.factor)),
            key=lambda outcome: part.cost(outcome.phases),
        )
        if part.cost(rounded.phases) < dual.cost * (1 - 1e-12):
            best, dual = rounded, _examined(part, rounded.phases)
    certificate = judge(dual, known_gap=dual.cost - floor)
    return replace(
        best,
        iterations=iterations,
        inner_iterations=inner_iterations,
        stop_reason="converged" if certificate.verdict == "certified" else reason,
        rank=rank,
        certificate=certificate,
    )


def _examined(part: Component, phases: Floats) -> Dual:
    dual = Dual(part, phases)
    dual.tighten()
    return dual


def _widen(point: Lifted, downhill: Complexes, random: np.random.Generator) -> Lifted:
    """Add columns, the first along `downhill`, as large as lowers the cost most."""
    size, rank = point.factor.shape
    # The faint random part lets every other way down open at the same time.
    columns = 1e-3 * complex_normal(random, size, (rank + 1) // 2)
    columns[:, 0] += downhill / np.abs(downhill).max()
    best = None
    for length in 2.0 ** np.arange(1, -20, -1):
        trial = Lifted(point.part, _unit_rows(np.hstack([point.factor, length * columns])))
        if (
            best is not None
            and best.cost <= trial.cost
            and (best.cost < point.cost or length < 0.1)
        ):
            break
        best = trial
    assert best is not None
    return best


def _minimize(point: Lifted, max_iterations: int) -> tuple[Lifted, int, int]:
    steps = descend(point, radius=np.sqrt(point.cost) / 8, max_inner=200)
    iterations = inner_iterations = 0
    while iterations < max_iterations:
        noise = 1e-19 * point.cost + 1e-27 * point.part.total_weight
        if inner(point.gradient, point.descent) <= noise:
            break
        point, count = next(steps)
        iterations, inner_iterations = iterations + 1, inner_iterations + count
    return point, iterations, inner_iterations


def _roundings(factor: Complexes) -> list[Floats]:
    """The phases as seen along rows that lie far apart. The order of the nodes plays no part."""
    nearness = np.abs(_principal_axes(factor)[:, 0])
    found = []
    for _ in range(_ROUNDINGS):
        column = factor @ factor[np.argmin(nearness)].conj()
        nearness = np.maximum(nearness, np.abs(column))
        found.append(np.angle(column))
    return found


def _principal_axes(factor: Complexes) -> Complexes:
    return np.asarray(factor @ np.linalg.eigh(factor.conj().T @ factor)[1][:, ::-1])


def _row_inner(a: Complexes, b: Complexes) -> Floats:
    real_a, real_b = (np.ascontiguousarray(each).view(np.float64) for each in (a, b))
    return np.asarray(np.einsum("ij,ij->i", real_a, real_b))


def _unit_rows(block: Complexes) -> Complexes:
    return block / np.sqrt(_row_inner(block, block))[:, None]
