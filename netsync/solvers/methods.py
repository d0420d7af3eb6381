"""Runs a method on every component of the measurements, and gathers the results."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Floats, Progress, no_progress
from netsync.solvers import paper
from netsync.solvers.certificate import Certificate, certify_component, combine
from netsync.solvers.component import (
    Component,
    components,
    first_nodes,
    is_tree,
    sum_rows,
    tree_phases,
)
from netsync.solvers.gpm import gpm
from netsync.solvers.krylov import NoConvergenceError, NotDefiniteError
from netsync.solvers.lud import distrusted, lud
from netsync.solvers.outcome import Outcome, StopReason
from netsync.solvers.refine import refine
from netsync.solvers.relaxation import staircase
from netsync.solvers.solution import Method, Solution
from netsync.solvers.spectral import eigenvector, spectral_start


@dataclass(frozen=True)
class Settings:
    """The options of `solve`, checked, with any arrays in node order."""

    method: Method = "auto"
    start: Floats | Literal["spectral"] = "spectral"
    inertia: Floats | None = None
    max_iterations: int | None = None
    paper: bool = False


def estimate(measurements: Measurements, settings: Settings, progress: Progress) -> Solution:
    """Solve and certify, with each component's first node at zero."""
    size = len(measurements.nodes)
    given_start = not isinstance(settings.start, str)
    # A spectral start fits a tree exactly, so all trees are done at once.
    done = sum_rows(measurements) == 0 if given_start or settings.paper else is_tree(measurements)
    phases, certificates = np.zeros(size), []
    if done.any():
        phases = tree_phases(measurements)
        misfit = measurements.weight * measurements.residuals(phases) ** 2
        cost = float(sum_rows(measurements, misfit)[done].sum())
        certificates.append(Certificate("certified", cost, cost, unique=True))

    robust = settings.method == "lud"
    weights, outliers = measurements.weight.copy(), np.zeros(len(measurements.i), bool)
    outcomes: list[Outcome] = []
    remaining = int((~done).sum())
    for nodes, rows, part in components(measurements, ~done):
        progress("Solving", len(outcomes) / remaining if remaining > 1 else None)
        own = replace(
            settings,
            start="spectral" if isinstance(settings.start, str) else settings.start[nodes],
            inertia=None if settings.inertia is None else settings.inertia[nodes] / part.scale,
        )
        try:
            with part.threads():
                outcome = _run(part, own, progress if remaining == 1 else no_progress)
        except (NotDefiniteError, NoConvergenceError):
            raise InputError(
                f"The component of node {measurements.nodes[nodes[0]]!r} is too close to falling "
                "apart to be solved. Drop its rows of least weight."
            ) from None
        phases[nodes] = outcome.phases
        if outcome.weights is not None:
            weights[rows], outliers[rows] = outcome.weights, distrusted(part, outcome.phases)
            part = part.reweighted(outcome.weights)
        certificates.append(outcome.certificate or certify_component(part, outcome.phases))
        outcomes.append(outcome)

    phases = wrap(phases - phases[first_nodes(measurements)][measurements.component])
    tolerance = paper.RTR_TOLERANCE if settings.method == "rtr" else paper.GPM_TOLERANCE
    reasons: list[StopReason] = ["converged", *(outcome.stop_reason for outcome in outcomes)]
    return Solution(
        measurements,
        phases,
        combine(certificates),
        settings.method,
        iterations=max((outcome.iterations for outcome in outcomes), default=0),
        inner_iterations=max((outcome.inner_iterations for outcome in outcomes), default=0),
        rank=max((outcome.rank for outcome in outcomes), default=1),
        stop_reason=max(reasons, key=get_args(StopReason).index),
        weights=weights if robust else None,
        distrusted_rows=np.flatnonzero(outliers) if robust else None,
        paper_test=(
            paper.passes_paper_test(measurements, phases, tolerance) if settings.paper else None
        ),
    )


def _run(part: Component, settings: Settings, progress: Progress) -> Outcome:
    method, limit = settings.method, settings.max_iterations
    if method == "eig":
        return paper.paper_eigenvector(part) if settings.paper else eigenvector(part)
    if method in ("auto", "sdp"):
        given = None if isinstance(settings.start, str) else settings.start
        return staircase(part, given, progress, limit or 1000, thorough=method == "sdp")
    start = _start(part, settings)
    if method == "gpm":
        if settings.paper:
            return paper.paper_gpm(part, start, settings.inertia, limit or 100_000)
        inertia = part.degree if settings.inertia is None else settings.inertia
        return gpm(part, start, inertia, limit or 100_000, progress)
    if method == "rtr":
        return (paper.paper_rtr if settings.paper else refine)(part, start, limit or 1000)
    return lud(part, start, progress, limit or 1000)


def _start(part: Component, settings: Settings) -> Floats:
    if not isinstance(settings.start, str):
        return settings.start
    if settings.paper:
        return paper.paper_eigenvector(part).phases
    if settings.method == "gpm" or (settings.method == "lud" and part.strategy != "sparse"):
        return eigenvector(part).phases
    return spectral_start(part)
