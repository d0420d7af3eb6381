"""The settings and the optimality test of Boumal (2016), section 5, for reproducing its figures.

The paper's C is `zz* + σW` with a unit diagonal; ours has none, and may be in any unit. Its
eigenvector, its `C + αI` and its test depend on neither. Only the trust regions' tolerance does.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import eigh, eigvalsh
from scipy.sparse.linalg import eigsh

from netsync.core.measurements import Measurements
from netsync.core.types import Complexes, Floats
from netsync.solvers.certificate import Phases, in_node_order
from netsync.solvers.component import Component, components, sum_rows
from netsync.solvers.gpm import gpm_step
from netsync.solvers.krylov import (
    NoConvergenceError,
    NotDefiniteError,
    complex_normal,
    inner,
)
from netsync.solvers.outcome import Outcome
from netsync.solvers.refine import Angles
from netsync.solvers.trust_region import descend

GPM_TOLERANCE = 1e-5
RTR_TOLERANCE = 1e-9


def passes_paper_test(
    measurements: Measurements, phases: Phases, tolerance: float = GPM_TOLERANCE
) -> bool:
    """Whether `λ_min(S) / |λ_max(S)| ≥ −tolerance` in each component.

    This is no proof: on a long ring it passes phases that are a whole turn off. Use `certify`.
    """
    angles = in_node_order(phases, measurements.nodes)
    return all(
        _passes(part, angles[nodes], tolerance)
        for nodes, _, part in components(measurements, sum_rows(measurements) > 0)
    )


def paper_eigenvector(part: Component) -> Outcome:
    """The angles of the leading eigenvector of C itself."""
    return Outcome(np.angle(_leading(part.data)[1]), 1, "converged")


def paper_gpm(
    part: Component, phases: Floats, inertia: float | Floats | None, max_iterations: int = 100_000
) -> Outcome:
    """With the least α that makes `C + αI` semidefinite, until `x*C̃x / ‖C̃x‖₁ ≥ 1 − 1e-7`."""
    matrix = part.data
    if inertia is None:
        inertia = _largest(-matrix)
    x = np.exp(1j * phases)
    for iterations in range(max_iterations):
        pull = matrix @ x + inertia * x
        if inner(x, pull) >= (1 - 1e-7) * np.abs(pull).sum():
            return Outcome(np.angle(x), iterations, "converged")
        x = gpm_step(matrix, x, inertia)
    return Outcome(np.angle(x), max_iterations, "iteration-limit")


def paper_rtr(part: Component, phases: Floats, max_iterations: int = 1000) -> Outcome:
    """With Manopt's defaults and no preconditioner, until `2‖Sx‖ / n² ≤ 1e-6`."""
    unit = 2 / (_signal_strength(part) * part.size**2)

    class Plain(Angles):
        @cached_property
        def slope(self) -> float:
            return unit * float(np.linalg.norm(self.gradient))

        @property
        def forcing(self) -> float:
            return min(0.1, self.slope)

        def precondition(self, direction: Floats) -> Floats:
            return direction

        def retract(self, step: Floats) -> Floats:
            return np.arctan(step)

    point, diameter = Plain(part, phases), np.pi * np.sqrt(part.size)
    steps = descend(point, diameter / 8, max_radius=diameter, max_inner=part.size)
    iterations = inner_iterations = 0
    while point.slope > 1e-6:
        if iterations == max_iterations:
            return Outcome(point.phases, iterations, "iteration-limit", inner_iterations)
        point, count = next(steps)
        iterations, inner_iterations = iterations + 1, inner_iterations + count
    return Outcome(point.phases, iterations, "converged", inner_iterations)


def _signal_strength(part: Component) -> float:
    """The factor `s` in `C = s·(zz* + σW)`, from `λ_max ≈ s·(n + σ²)` and `E w² = s²·(1 + σ²)`."""
    mean_square, others = float(np.mean(part.weight**2)), 2 * len(part.i) / part.size
    top = _largest(part.data)
    # Past σ = √n the spectrum shows no signal; the root then stays at its value on that line.
    discriminant = max(top**2 - 4 * (others - 1) * mean_square, 0)
    return float(min(top + np.sqrt(discriminant), 2 * others) / (2 * max(others - 1, 1)))


def _passes(part: Component, phases: Floats, tolerance: float) -> bool:
    entries = -part.weight * np.exp(-1j * part.residuals(phases))
    diagonal = -part.at_both_ends(entries.real)
    matrix = part.matrix(diagonal, entries)
    if part.strategy == "dense":
        values = eigvalsh(matrix, check_finite=False)
        return bool(values[0] >= -tolerance * abs(values[-1]))
    # Lanczos finds λ_max well enough, but on a long chain not λ_min.
    shift = tolerance * abs(_leading(matrix, accuracy=1e-3)[0])
    row_sums = 1j * part.outflow(entries.imag) + shift
    try:
        inverse = part.inverse(diagonal + shift, entries, prove=True)
        return inner(row_sums, inverse(row_sums)) <= part.size * shift
    except (NotDefiniteError, NoConvergenceError):
        return False


def _largest(matrix: Any) -> float:
    if isinstance(matrix, np.ndarray):
        return float(eigvalsh(matrix, check_finite=False)[-1])
    return _leading(matrix, accuracy=1e-4)[0]


def _leading(matrix: Any, accuracy: float = 1e-10) -> tuple[float, Complexes]:
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        values, vectors = eigh(matrix, subset_by_index=[size - 1] * 2, check_finite=False)
    else:
        start = complex_normal(np.random.default_rng(0), size)
        values, vectors = eigsh(matrix, k=1, which="LA", v0=start, tol=accuracy, ncv=60)
    return float(values[0]), vectors[:, 0]
