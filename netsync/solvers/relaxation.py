"""The semidefinite relaxation by low-rank factors of rising rank (Burer and Monteiro).

Each node holds a unit vector in place of a unit complex number. Where the certificate fails, its
lowest eigenvector is a descent direction at the next rank, so no local optimum is a trap.
"""

import numpy as np

from netsync.core.types import Complexes, Floats, Progress
from netsync.solvers.certificate import to_certificate
from netsync.solvers.component import Component
from netsync.solvers.dual import Dual
from netsync.solvers.gpm import gpm_step
from netsync.solvers.krylov import inner
from netsync.solvers.lifted import Lifted
from netsync.solvers.outcome import Outcome, StopReason
from netsync.solvers.refine import linear_start, refine
from netsync.solvers.spectral import spectral_start
from netsync.solvers.trust_region import descend

_ROUNDINGS, _REFINED = 16, 2
_EFFORT = 3e8  # products × rank × nodes and rows: where `auto` settles for the gap it has
_ROUGH, _FINE = 1e-7, 1e-19  # what a further step would gain, as a share of the cost


def staircase(
    part: Component, start: Floats | None, progress: Progress, limit: int, *, thorough: bool
) -> Outcome:
    """Refine and certify; while that fails, raise the rank, descend, and round again.

    If the relaxation is not tight, `thorough` solves it in full. Otherwise the gap to it is
    found to within 5%, and the effort is limited.
    """
    if start is None:
        linear = linear_start(part) if part.strategy == "sparse" else None
        first = refine(part, linear or spectral_start(part), limit)
        del linear  # and its factorization, before the certificate makes its own
    else:
        first = refine(part, start, limit)
    progress("Certifying", None)
    search = _Staircase(part, first, progress, limit, thorough)
    reason = "converged" if search.is_certified else search.run()
    return Outcome(
        search.phases,
        search.iterations,
        "converged" if search.is_certified else reason,
        search.products,
        search.rank,
        to_certificate(search.dual, known_gap=search.dual.cost - search.lower_bound),
    )


class _Staircase:
    """The best phases so far, their certificate, and the best proven lower bound on the cost."""

    def __init__(
        self, part: Component, first: Outcome, progress: Progress, limit: int, thorough: bool
    ) -> None:
        self._part, self._progress, self._limit, self._thorough = part, progress, limit, thorough
        self.iterations, self.products = first.iterations, first.inner_iterations
        self.rank, self.lower_bound, self._effort = 1, 0.0, 0.0
        self._keep(first.phases)

    @property
    def is_certified(self) -> bool:
        return min(self.dual.upper, self.dual.trivial_gap) <= self.dual.threshold

    def run(self) -> StopReason:
        part, random = self._part, np.random.default_rng(0)
        rounded, lifted_dual, tolerance = self.phases, self.dual, _ROUGH
        point = Lifted(part, np.exp(1j * rounded)[:, None])
        reason: StopReason = "iteration-limit"
        gain = np.inf
        while not self._is_over_budget:
            escape_direction = np.exp(1j * rounded) * lifted_dual.vector
            before, may_suffice = (
                point.cost,
                gain < 1e3 * tolerance or point.spans(escape_direction),
            )
            if self.rank > 1 and tolerance > _FINE and may_suffice:
                tolerance = max(1e-6 * tolerance, _FINE)  # the rank may suffice: converge further
            elif (self.rank - 2) ** 2 > 4 * part.size:  # some optimum has a rank under √n
                reason = "stalled"
                break
            else:
                point = point.with_higher_rank(escape_direction, random)
            self.rank = point.factor.shape[1]
            point = self._minimize(point, tolerance)
            gain = 1 - point.cost / before

            rounded = refine(part, np.angle(_principal_axes(point.factor)[:, 0])).phases
            self._keep_if_better(rounded)
            if self.is_certified:
                return "converged"
            lifted_dual = Dual(part, rounded, extra=Dual(part, rounded).node_cost - point.node_cost)
            lifted_dual.tighten(within=2)
            self.lower_bound = max(
                self.lower_bound, point.cost - lifted_dual.upper - point.rounding
            )
            gap = 0 if self._thorough else self.dual.cost - point.cost
            if lifted_dual.upper <= max(self.dual.threshold / 10, gap / 20):
                reason = "not-tight"
                break
        if self.rank > 1:
            self._progress("Rounding", None)
            roundings = (refine(part, phases).phases for phases in _roundings(part, point.factor))
            self._keep_if_better(min(roundings, key=part.cost))
        return reason

    @property
    def _is_over_budget(self) -> bool:
        return self.iterations >= self._limit or (self._effort >= _EFFORT and not self._thorough)

    def _minimize(self, point: Lifted, tolerance: float) -> Lifted:
        part = self._part
        steps = descend(point, radius=np.sqrt(point.cost) / 8, max_inner=200)
        noise = 1e-27 * part.total_weight
        while not self._is_over_budget and (
            inner(point.gradient, point.descent) > tolerance * point.cost + noise
        ):
            self._progress(f"Solving the relaxation at rank {self.rank}", None)
            point, products = next(steps)
            self.iterations, self.products = self.iterations + 1, self.products + products
            rows = len(part.i) / (10 if part.strategy == "dense" else 1)
            self._effort += (products + 10) * self.rank * (part.size + rows)
        return point

    def _keep_if_better(self, phases: Floats) -> None:
        if self._part.cost(phases) < self.dual.cost * (1 - 1e-12):
            self._keep(phases)

    def _keep(self, phases: Floats) -> None:
        self.phases, self.dual = phases, Dual(self._part, phases)
        self.dual.tighten(within=2)


def _roundings(part: Component, factor: Complexes) -> Floats:
    """The most promising phases, from projections onto rows of the factor that lie far apart.

    Unlike random directions, these do not depend on the order of the nodes.
    """
    overlap = np.abs(_principal_axes(factor)[:, 0])
    candidates = np.empty((part.size, _ROUNDINGS), complex)
    for candidate in candidates.T:
        candidate[:] = factor @ factor[np.argmin(overlap)].conj()
        overlap = np.maximum(overlap, np.abs(candidate))
    candidates = np.exp(1j * np.angle(candidates))
    for _ in range(100):
        candidates = gpm_step(part.data, candidates, 0.2 * np.sqrt(part.degree)[:, None])
    fit = (candidates.conj() * (part.data @ candidates)).real.sum(axis=0)
    return np.angle(candidates.T[np.argsort(-fit)[:_REFINED]])


def _principal_axes(factor: Complexes) -> Complexes:
    return np.asarray(factor @ np.linalg.eigh(factor.conj().T @ factor)[1][:, ::-1])
