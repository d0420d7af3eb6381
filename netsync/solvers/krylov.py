"""Iterations that touch a Hermitian matrix only through its products with vectors."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netsync.core.types import Floats

Array: TypeAlias = NDArray[Any]  # real or complex; a vector, or a block with a row a node
Operator: TypeAlias = Callable[[Array], Array]

_MAX_ITERATIONS = 20_000


class NotDefiniteError(ArithmeticError):
    """A matrix turned out not to be positive definite."""


class NoConvergenceError(ArithmeticError):
    """An iteration ran out of steps, and so showed nothing either way."""


def inner(a: Array, b: Array) -> float:
    """The real inner product, of vectors or of whole blocks."""
    return float(np.vdot(a, b).real)


def complex_normal(random: np.random.Generator, *shape: int) -> Array:
    """Circular Gaussian entries of unit variance."""
    return random.normal(0, 0.5**0.5, (*shape, 2)).view(np.complex128)[..., 0]


def conjugate_gradients(
    multiply: Operator, precondition: Operator, right: Array, degree: Floats, tolerance: float
) -> Array:
    """Solve until the residual, measured as `Σ|r|²/degree`, has shrunk by `tolerance`."""
    solution = np.zeros_like(right)
    residual = right.copy()
    enough = tolerance**2 * inner(right, right / degree)
    direction, residual_squared = solution, 1.0
    for _ in range(_MAX_ITERATIONS):
        if inner(residual, residual / degree) <= enough:
            return solution
        preconditioned = precondition(residual)
        previous, residual_squared = residual_squared, inner(residual, preconditioned)
        direction = preconditioned + (residual_squared / previous) * direction
        product = multiply(direction)
        curvature = inner(direction, product)
        if not curvature > 0:
            raise NotDefiniteError
        solution += (residual_squared / curvature) * direction
        residual -= (residual_squared / curvature) * product
    raise NoConvergenceError


def dominant_vector(multiply: Operator, start: Array, steps: int) -> Array:
    """The Ritz vector of the largest eigenvalue after a few Lanczos steps."""
    steps = min(steps, len(start))
    basis = np.empty((steps, len(start)), complex)
    projected = np.zeros((steps, steps), complex)
    vector = start / np.linalg.norm(start)
    for count in range(1, steps + 1):
        basis[count - 1] = vector
        known = basis[:count]
        product = multiply(vector)
        projected[count - 1, :count] = known @ product.conj()
        vector = product - projected[count - 1, :count].conj() @ known
        vector -= (known @ vector.conj()).conj() @ known  # twice is enough for orthogonality
        length = np.linalg.norm(vector)
        if length <= 1e-13 * np.linalg.norm(product):
            break
        vector /= length
    ritz: Array = np.linalg.eigh(projected[:count, :count])[1][:, -1] @ basis[:count]
    return ritz
