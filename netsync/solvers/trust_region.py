"""Riemannian trust regions with truncated conjugate gradients (Absil, Baker and Gallivan 2007)."""

from collections.abc import Iterator
from typing import Protocol, Self, TypeVar

import numpy as np

from netsync.solvers.krylov import Array, inner


class Point(Protocol):
    """A point on a manifold, where a step `s` changes the cost by about `2⟨g, s⟩ + ⟨s, Hs⟩`."""

    gradient: Array

    @property
    def descent(self) -> Array:
        """The preconditioned gradient."""

    @property
    def forcing(self) -> float:
        """The factor by which the inner iteration should shrink its residual."""

    def hessian(self, direction: Array) -> Array: ...

    def precondition(self, direction: Array) -> Array: ...

    def advance(self, step: Array, predicted: float) -> tuple[Self, float]:
        """The point after `step`, and the ratio of the actual to the predicted decrease."""


P = TypeVar("P", bound=Point)


def descend(
    point: P, radius: float, *, max_radius: float = np.inf, max_inner: int = 1000
) -> Iterator[tuple[P, int]]:
    """After each outer iteration, the point and the inner iterations it took. The caller stops."""
    while True:
        step, predicted, length, count = _truncated_cg(point, radius, max_inner)
        candidate, ratio = point.advance(step, predicted) if predicted > 0 else (point, 0.0)
        if ratio < 0.25:
            radius = length / 4
        elif ratio > 0.75 and length >= radius:
            radius = min(2 * radius, max_radius)
        if ratio > 0.1:
            point = candidate
        yield point, count


def _truncated_cg(point: Point, radius: float, limit: int) -> tuple[Array, float, float, int]:
    """Steihaug and Toint's step, the decrease it predicts, its length and the products taken.

    Lengths are in the preconditioner's norm, and follow from recurrences.
    """
    residual, direction = point.gradient, -point.descent
    step = np.zeros_like(direction)
    residual_squared = inner(residual, point.descent)
    enough = point.forcing**2 * residual_squared
    step_step, step_direction, direction_direction = 0.0, 0.0, residual_squared
    predicted, count = 0.0, 0
    while count < limit and residual_squared > max(enough, 0):
        count += 1
        product = point.hessian(direction)
        curvature = inner(direction, product)
        room = direction_direction * max(radius**2 - step_step, 0)
        to_edge = (np.sqrt(step_direction**2 + room) - step_direction) / direction_direction
        if curvature * to_edge <= residual_squared:
            predicted += to_edge * (2 * residual_squared - to_edge * curvature)
            return step + to_edge * direction, predicted, radius, count
        size = residual_squared / curvature
        step += size * direction
        predicted += size * residual_squared
        step_step += size * (2 * step_direction + size * direction_direction)
        residual = residual + size * product
        preconditioned = point.precondition(residual)
        previous, residual_squared = residual_squared, inner(residual, preconditioned)
        beta = residual_squared / previous
        direction = beta * direction - preconditioned
        step_direction = beta * (step_direction + size * direction_direction)
        direction_direction = residual_squared + beta**2 * direction_direction
    return step, predicted, float(np.sqrt(step_step)), count
