"""Riemannian trust regions with truncated conjugate gradients (Absil, Baker and Gallivan 2007)."""

from collections.abc import Iterator
from typing import Protocol, Self, TypeVar

import numpy as np

from netsync.solvers.krylov import Array, inner


class Point(Protocol):
    """A place on a manifold, where a step `s` changes the cost by about `2⟨g, s⟩ + ⟨s, Hs⟩`."""

    gradient: Array

    @property
    def descent(self) -> Array:
        """The preconditioned gradient."""

    @property
    def forcing(self) -> float:
        """The factor by which the inner iteration should shrink its residual."""

    def hessian(self, direction: Array) -> Array: ...

    def precondition(self, direction: Array) -> Array: ...

    def advance(self, step: Array, promised: float) -> tuple[Self, float]:
        """The point after `step`, and the share of the promised decrease that came true."""


P = TypeVar("P", bound=Point)


def descend(
    point: P, radius: float, *, max_radius: float = np.inf, max_inner: int = 1000
) -> Iterator[tuple[P, int]]:
    """After each outer iteration, the point and the inner iterations it took. The caller stops."""
    while True:
        step, promised, length, count = _truncated_cg(point, radius, max_inner)
        candidate, agreement = point.advance(step, promised) if promised > 0 else (point, 0.0)
        if agreement < 0.25:
            radius = length / 4
        elif agreement > 0.75 and length >= radius:
            radius = min(2 * radius, max_radius)
        if agreement > 0.1:
            point = candidate
        yield point, count


def _truncated_cg(point: Point, radius: float, limit: int) -> tuple[Array, float, float, int]:
    """Steihaug and Toint's step, the decrease it promises, its length and the products taken.

    Lengths are in the preconditioner's norm, and follow from recurrences.
    """
    residual, direction = point.gradient, -point.descent
    step = np.zeros_like(direction)
    energy = inner(residual, point.descent)
    enough = point.forcing**2 * energy
    step_step, step_direction, direction_direction = 0.0, 0.0, energy
    promised, count = 0.0, 0
    while count < limit and energy > max(enough, 0):
        count += 1
        product = point.hessian(direction)
        curvature = inner(direction, product)
        room = direction_direction * max(radius**2 - step_step, 0)
        to_edge = (np.sqrt(step_direction**2 + room) - step_direction) / direction_direction
        if curvature * to_edge <= energy:
            promised += to_edge * (2 * energy - to_edge * curvature)
            return step + to_edge * direction, promised, radius, count
        size = energy / curvature
        step += size * direction
        promised += size * energy
        step_step += size * (2 * step_direction + size * direction_direction)
        residual = residual + size * product
        smoothed = point.precondition(residual)
        previous, energy = energy, inner(residual, smoothed)
        memory = energy / previous
        direction = memory * direction - smoothed
        step_direction = memory * (step_direction + size * direction_direction)
        direction_direction = energy + memory**2 * direction_direction
    return step, promised, float(np.sqrt(step_step)), count
