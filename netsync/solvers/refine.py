"""Second-order descent on the phases, preconditioned by the graph's Laplacian."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from netsync.core.phases import wrap
from netsync.core.types import Floats
from netsync.solvers.component import Component
from netsync.solvers.krylov import Operator, inner
from netsync.solvers.outcome import Outcome
from netsync.solvers.trust_region import descend

_ACCURACY = 1e-12  # radians


class _Preconditioner:
    """The inverse of a Laplacian, reused from one iteration to the next."""

    def __init__(self, part: Component, stiffness: Floats) -> None:
        # The last digit keeps rounding from making a pivot negative under very unequal weights.
        diagonal = part.at_both_ends(stiffness) * (1 + 2e-15)
        self._inverse, self._stiffness = part.preconditioner(diagonal, -stiffness), stiffness
        self._uses = 0

    def __call__(self, direction: Floats) -> Floats:
        self._uses += 1
        return self._inverse(direction)

    def is_reusable(self, stiffness: Floats) -> bool:
        """Until it has both gone stale and been used enough to pay for a new one."""
        if self._uses < 20:
            return True
        change = stiffness / self._stiffness
        return bool(change.max() <= 1.5 * change.min())


class Angles:
    """The cost around one set of phases. Its Hessian is a Laplacian with weights `w·cos r`."""

    def __init__(
        self, part: Component, phases: Floats, kept: _Preconditioner | None = None
    ) -> None:
        self.part, self.phases = part, phases
        self.residuals = part.residuals(phases)
        half_cost = 2 * part.weight * np.sin(self.residuals / 2) ** 2
        self.cost = 2 * float(half_cost.sum())
        self.gradient = part.outflow(part.weight * np.sin(self.residuals))
        self._stiffness = part.weight - half_cost
        self._kept = kept

    @cached_property
    def descent(self) -> Floats:
        return self.precondition(self.gradient)

    @property
    def forcing(self) -> float:
        remaining = float(np.abs(self.descent).max())
        return min(0.1, max(remaining, 0.1 * _ACCURACY / remaining))

    def hessian(self, direction: Floats) -> Floats:
        part = self.part
        if len(part.i) * 16 > part.size**2 > 1000 and part.strategy == "dense":
            # The mean is taken out because only differences keep their digits.
            return np.asarray(self._matrix @ (direction - direction.mean()))
        return part.outflow(self._stiffness * (direction[part.i] - direction[part.j]))

    def precondition(self, direction: Floats) -> Floats:
        return self._preconditioner(direction)

    def advance(self, step: Floats, predicted: float) -> tuple[Self, float]:
        after = type(self)(self.part, wrap(self.phases + self.retract(step)), self._kept)
        decrease = self.cost - after.cost
        if predicted < 1e-10 * np.sqrt(self.cost * self.part.total_weight):
            # Too small to see in the difference of two sums, so take it row by row.
            half = (step[self.part.i] - step[self.part.j]) / 2
            if np.abs(half).max() < 1e-6:
                return after, 1.0
            decrease = -4 * self.part.weight @ (np.sin(self.residuals + half) * np.sin(half))
        return after, float(decrease / predicted)

    def retract(self, step: Floats) -> Floats:
        """The change of angle that a tangent step makes."""
        return step

    @cached_property
    def _matrix(self) -> Any:
        return self.part.matrix(self.part.at_both_ends(self._stiffness), -self._stiffness)

    @cached_property
    def _preconditioner(self) -> Operator:
        stiffness = np.maximum(self._stiffness, 0.1 * self.part.weight)
        if self._kept is None or not self._kept.is_reusable(stiffness):
            self._kept = _Preconditioner(self.part, stiffness)
        return self._kept


def linear_start(part: Component) -> Angles | None:
    """The linear fit around a spanning tree, if the tree leaves every row a small residual.

    No cycle is then twisted, and this does the eigenvector's work at a fraction of its price.
    """
    phases = part.tree.integrate(part.phase, wrap)
    residuals = part.residuals(phases)
    if np.abs(residuals).max() > np.pi / 2:
        return None
    inverse = _Preconditioner(part, part.weight)
    return Angles(part, wrap(phases - inverse(part.outflow(part.weight * residuals))), inverse)


def refine(part: Component, start: Floats | Angles, max_iterations: int = 1000) -> Outcome:
    """Descend to a critical point, as closely as floating point allows."""
    point = start if isinstance(start, Angles) else Angles(part, start)
    steps = descend(point, radius=2 * np.sqrt(point.cost))
    iterations = inner_iterations = 0
    previous = np.inf
    while (remaining := float(np.abs(point.descent).max())) > _ACCURACY:
        # Under very unequal weights, the heavy rows' rounding keeps the light ones from converging.
        noise = 1e-20 * point.cost + 1e-29 * part.total_weight
        if remaining > previous / 2 and inner(point.gradient, point.descent) <= noise:
            break
        if iterations == max_iterations:
            return Outcome(point.phases, iterations, "iteration-limit", inner_iterations)
        previous = remaining
        point, count = next(steps)
        iterations, inner_iterations = iterations + 1, inner_iterations + count
    return Outcome(point.phases, iterations, "converged", inner_iterations)
