"""The centralized answer on what is alive, and the yardsticks that come with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netsync.core.draws import purpose_key
from netsync.core.measurements import Measurements
from netsync.core.phases import Aligner, rms, wrap
from netsync.core.types import Floats, Indices, Mask, Progress, no_progress
from netsync.results.fields import Centralized
from netsync.scenario.scenario import Scenario
from netsync.solvers.certificate import Certificate
from netsync.solvers.cramer_rao import cramer_rao
from netsync.solvers.solution import Solution
from netsync.solvers.solve import solve
from netsync.world.noise import Observed

_SETTLED_SHARE = 0.01  # of the centralized error
_SETTLED_RADIANS = 1e-4  # where there is no truth or no noise


@dataclass(frozen=True, eq=False)
class Reference:
    kept: Indices  # the nodes that are alive, by their place in the whole network
    observed: Observed  # of those nodes alone
    solution: Solution

    @property
    def measurements(self) -> Measurements:
        return self.observed.measurements

    @cached_property
    def rms_error(self) -> float | None:
        return None if self.to_truth is None else rms(self.to_truth.errors(self.solution.phases))

    @cached_property
    def to_truth(self) -> Aligner | None:
        truth = self.observed.truth
        return None if truth is None else Aligner(truth, self.measurements.component)

    @cached_property
    def to_solution(self) -> Aligner:
        return Aligner(self.solution.phases, self.measurements.component)

    @property
    def settled_within(self) -> float:
        if not self.rms_error or self.observed.information is None:
            return _SETTLED_RADIANS
        return _SETTLED_SHARE * self.rms_error

    def accuracy(
        self, phases: Floats, certificate: Certificate, *, reweighted: bool
    ) -> dict[str, Any]:
        """The fields of `Accuracy`, for any answer."""
        errors = None if self.to_truth is None else self.to_truth.errors(phases)
        i, j = self.measurements.i, self.measurements.j
        return {
            "rms_error": None if errors is None else rms(errors),
            "max_error": None if errors is None else float(np.abs(errors).max()),
            "neighbor_rms_error": None if errors is None else rms(wrap(errors[i] - errors[j])),
            "cost": certificate.cost,
            "verdict": certificate.verdict,
            "gap_bound": certificate.gap_bound,
            "proof": certificate.proof,
            "judged_under": "final-weights" if reweighted else "given-weights",
        }

    def centralized(self) -> Centralized:
        solution = self.solution
        reweighted = solution.weights is not None
        return Centralized(
            **self.accuracy(solution.phases, solution.certificate, reweighted=reweighted),
            method=solution.method,
            iterations=solution.iterations,
            inner_iterations=solution.inner_iterations,
            stop_reason=solution.stop_reason,
            paper_test=solution.paper_test,
        )

    def bound(self, outliers: bool) -> tuple[float | None, bool]:
        """The Cramér–Rao bound's root, where it holds, and whether it is only estimated."""
        if outliers or self.observed.truth is None:
            return None, False
        if self.observed.information is None:
            return 0.0, False
        bound = cramer_rao(self.measurements, self.observed.information)
        return (bound.rms, bound.estimated) if bound.rms <= 1 else (None, False)


def solve_reference(
    scenario: Scenario,
    observed: Observed,
    alive: Mask,
    working_rows: Mask,
    progress: Progress = no_progress,
) -> Reference:
    table, remaining = scenario.centralized, observed.restricted(alive, working_rows)
    solution = solve(
        remaining.measurements,
        "lud" if scenario.protocol.robust and table.method == "auto" else table.method,
        start=table.start,
        seed=purpose_key(scenario.seed, "centralized start"),
        paper=table.paper,
        progress=progress,
    )
    return Reference(np.flatnonzero(alive), remaining, solution)
