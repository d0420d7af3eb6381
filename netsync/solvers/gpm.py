"""The generalized power method: Algorithm 1 of Boumal (2016)."""

from typing import Any

import numpy as np

from netsync.core.types import Complexes, Floats, Progress
from netsync.solvers.component import Component
from netsync.solvers.outcome import Outcome

_ACCURACY = 1e-10  # radians from the limit


def gpm_step(matrix: Any, x: Complexes, inertia: float | Floats) -> Complexes:
    """`normalize(Cx + αx)`, keeping an entry where that sum is zero. α may differ by node."""
    product = matrix @ x + inertia * x
    size = np.abs(product)
    return np.asarray(np.divide(product, size, out=x.astype(complex), where=size > 0))


def gpm(
    part: Component, phases: Floats, inertia: Floats, max_iterations: int, progress: Progress
) -> Outcome:
    """Iterate until the steps still to come, shrinking at their present rate, add up to nothing."""
    x, previous = np.exp(1j * phases), np.inf
    for iterations in range(1, max_iterations + 1):
        before, x = x, gpm_step(part.data, x, inertia)
        moved = float(np.abs(x - before).max())
        if moved <= 1e-15 or (iterations > 1 and moved <= _ACCURACY * (1 - moved / previous)):
            return Outcome(np.angle(x), iterations, "converged")
        previous = moved
        if iterations % 100 == 0:
            progress("Power iterations", iterations / max_iterations)
    return Outcome(np.angle(x), max_iterations, "iteration-limit")
