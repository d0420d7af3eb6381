"""The certificate matrix S of one component, and proven bounds on its smallest eigenvalue.

S is held rotated by the estimate x, as `diag(x)* S diag(x)`. Then its entries depend on the
residuals alone, and the estimate is the vector of ones, on which S is known without cancellation.
"""

from functools import cached_property
from typing import Any

import numpy as np

from netsync.core.types import Complexes, Floats
from netsync.solvers.component import Component
from netsync.solvers.krylov import (
    NoConvergenceError,
    NotDefiniteError,
    Operator,
    complex_normal,
    dominant_vector,
    inner,
)
from netsync.solvers.softening import soften

COST_TOLERANCE = 1e-6
WEIGHT_TOLERANCE = 1e-13
EXACT_FIT = 1e-12  # radians; a residual this small is the rounding of the phases

# These are shares of a node's degree. The margin is taken off the diagonal, so that success also
# shows full rank; the guard is added, so that rounding alone cannot cause a failure.
_MARGIN = 1e-11
_GUARD = 1e-15
_THIN_MARGIN = 8 * _GUARD  # the least that rounding cannot make up for
_MAX_SHIFTS = 40


class Dual:
    """Closes in on `−n·λ_min(S)`, which lies between `lower` and `upper`.

    With `extra` added to the diagonal of S, no estimate beats `phases` by more than
    `Σ extra + upper`. The relaxation supplies such a diagonal; the plain certificate has none.
    """

    def __init__(self, part: Component, phases: Floats, extra: Floats | None = None) -> None:
        self.part = part
        residuals = part.residuals(phases)
        # A row's flow and stiffness are the first and second derivatives of half its cost.
        self._flow = part.weight * np.sin(residuals)
        half_cost = 2 * part.weight * np.sin(residuals / 2) ** 2
        self.node_cost = part.at_both_ends(half_cost)
        self.cost = 2 * float(half_cost.sum())
        self._stiffness = part.weight - half_cost
        self._is_plain = extra is None

        deficit = self.node_cost if extra is None else self.node_cost - extra
        self._diagonal = part.degree - deficit
        self._entries = -self._stiffness + 1j * self._flow
        self._row_sums = 1j * part.outflow(self._flow) + (0 if extra is None else extra)
        self._total = 0.0 if extra is None else float(extra.sum())
        self._rounding = 1e-14 * (float(np.abs(self._flow).sum()) + self.cost)
        self._guard_cost = 4 * _GUARD * part.total_weight  # the guard, and the errors it covers

        self.trivial_gap = self.cost + self._rounding  # no cost is negative
        # The bottleneck takes a spanning tree to find, and most proofs succeed without it.
        self.threshold = self._threshold_with(float(part.weight.min()))
        if np.abs(residuals).max() <= EXACT_FIT:
            self.threshold = max(self.threshold, self.trivial_gap)
        self.lower = 0.0
        # S plus the deficit on its diagonal is a connection Laplacian, which is semidefinite.
        self.upper = part.size * max(float(deficit.max()), 0) + self._rounding
        self.vector: Complexes = np.ones(part.size, complex)  # of the least Rayleigh quotient
        self._quotient = np.inf
        self._correction = np.zeros(part.size)  # roughly the way to the nearest critical point
        self._has_margin = self._is_quotient_close = False
        self._untestable = 0.0  # the highest level at which an iteration did not converge
        self._softened: Dual | None = None  # the problem that gave the proof, if not this one

    def tighten(self, *, within: float = 1.02, beyond: float = np.inf) -> None:
        """Settle the side of the threshold, then bring the bounds `within` a factor of each other.

        They need not meet once both are past `beyond`, or both are negligible.
        """
        if not self._total:
            self._has_margin = self._test_shift(0, -_MARGIN)
        if self.upper > self.threshold:
            self.threshold = max(self.threshold, self._threshold_with(self.part.bottleneck))
        self._test_threshold()
        if self._is_undecided and self._is_plain and self._guard_cost > self.threshold / 4:
            self._try_softened()
        for _ in range(_MAX_SHIFTS):
            floor = max(self.lower, self._untestable)
            met = self.upper <= max(within * floor + 2 * self._guard_cost, self._negligible)
            if met or floor >= beyond:
                return
            if self._is_quotient_close:
                level = max((1 + within) / 2 * floor, self._negligible / 50)
            else:  # halve the logarithm of the range, though λ_min is seldom far below `upper`
                level = max(np.sqrt(floor * self.upper), self.upper / 5)
            self._test_shift(level, _GUARD)

    def has_full_rank(self) -> bool:
        """Whether S keeps rank n − 1 all the way to the nearest critical point."""
        if self._softened is not None:
            return self._softened.has_full_rank()
        part = self.part
        change = np.abs(self._correction[part.i] - self._correction[part.j])
        perturbation = 2 * part.at_both_ends(change * (np.abs(self._flow) + part.weight * change))
        if self._has_margin and (perturbation <= _MARGIN / 2 * part.degree).all():
            return True
        try:
            margin = perturbation + _THIN_MARGIN * part.degree
            part.inverse(self._diagonal - margin, self._entries, prove=True)
        except (NotDefiniteError, NoConvergenceError):
            return False
        return True

    @property
    def _is_undecided(self) -> bool:
        return self.lower <= self.threshold < self.upper

    @property
    def _negligible(self) -> float:
        return self.threshold / 20

    def _threshold_with(self, bottleneck: float) -> float:
        allowance = WEIGHT_TOLERANCE * float(np.minimum(self.part.weight, bottleneck).sum())
        return COST_TOLERANCE * self.cost + allowance

    def _test_threshold(self) -> None:
        # A test at the goal proves the threshold, with room left for the guard and for rounding.
        goal = self.threshold - self._guard_cost - 2 * self._rounding
        if self._is_undecided and goal > 0:
            self._test_shift(goal, _GUARD)
        if self._is_undecided:
            self._test_shift(self.threshold * (1 + 1e-9), _GUARD)

    def _try_softened(self) -> None:
        """Bound the gap by that of a problem whose heaviest rows no longer hide the rest."""
        heaviest = self.threshold / (20 * _GUARD * len(self.part.i))  # that the guard can afford
        other, slack = soften(self.part, self._stiffness, self._flow, heaviest)
        slack += self._rounding
        if slack >= self.threshold:
            return
        softened = Dual(other, np.zeros(other.size))
        softened.threshold = (self.threshold - slack) / other.scale
        softened._test_shift(0, -_THIN_MARGIN)
        softened._test_threshold()
        self.upper = min(self.upper, softened.upper * other.scale + slack)
        if self.upper <= self.threshold:
            self._softened = softened

    def _test_shift(self, level: float, degree_share: float) -> bool:
        """Narrow the bounds by `S + level/n`. True if it is definite, the ground node aside."""
        part, shift, is_guarded = self.part, level / self.part.size, degree_share > 0
        diagonal = self._diagonal + shift + degree_share * part.degree
        self._is_quotient_close = False
        try:
            inverse = part.inverse(diagonal, self._entries, prove=True)
            schur = self._schur_bound(inverse, shift, self._guard_cost if is_guarded else 0)
            if is_guarded and schur >= 0 and self.upper > self.threshold:
                self._inverse_iteration(part.ungrounded(diagonal, self._entries, inverse))
        except NotDefiniteError:
            self.lower = max(self.lower, level)
            return False
        except NoConvergenceError:
            self._untestable = max(self._untestable, level, self._negligible)
            return False
        if schur < 0:
            self.lower = max(self.lower, level)
        self._is_quotient_close = self._quotient < 0 or self.upper <= self.threshold
        return True

    def _schur_bound(self, inverse: Operator, shift: float, allowance: float) -> float:
        """Update the bounds from the Schur complement of `S + shift` on the ones, and return it.

        A further shift δ only shrinks the grounded inverse, so the complement stays above
        `schur + slope·δ − curvature·δ²`. Its first root is a shift that is proven to suffice.
        """
        size = self.part.size
        row_sums = self._row_sums + shift
        response = inverse(row_sums)
        schur = self._total + size * shift - inner(row_sums, response) * (1 + 1e-12)
        further = 0.0
        if schur < 0:
            solved_ones = inverse(np.ones(size, complex))
            slope, curvature = size - 2 * response.real.sum(), solved_ones.real.sum()
            discriminant = slope**2 + 4 * curvature * schur
            proven = slope > 0 and discriminant >= 0
            further = -2 * schur / (slope + np.sqrt(discriminant)) if proven else np.inf
        bound = size * (shift + further * (1 + 1e-6)) + allowance + self._rounding
        if bound <= self.upper or not self._correction.any():
            self._correction = response.imag
        self.upper = min(self.upper, float(bound))
        if self.upper > self._negligible:
            self._rayleigh_bound(1, -response)
        return schur

    def _inverse_iteration(self, inverse: Operator) -> None:
        start = complex_normal(np.random.default_rng(0), self.part.size)
        if self._quotient < 0:
            start = self.vector / np.linalg.norm(self.vector) + 0.1 * start / np.linalg.norm(start)
        vector = dominant_vector(inverse, start, steps=8)
        self._rayleigh_bound(vector.mean(), vector - vector.mean())

    def _rayleigh_bound(self, constant: complex, rest: Complexes) -> None:
        """Take the Rayleigh quotient of `constant + rest`, which λ_min cannot exceed."""
        vector = constant + rest
        form = (
            abs(constant) ** 2 * self._total
            + 2 * inner(constant * self._row_sums, rest)
            + inner(rest, self._matrix @ rest)
            + _GUARD * inner(rest, self.part.degree * rest)
        )
        quotient = form / inner(vector, vector)
        if quotient < self._quotient:
            self._quotient, self.vector = quotient, vector
            self.lower = max(self.lower, -self.part.size * quotient - self._rounding)

    @cached_property
    def _matrix(self) -> Any:
        return self.part.matrix(self._diagonal, self._entries)
