"""Reference nodes, which are held at zero."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Indices, Mask, Progress
from netsync.solvers.lud import distrusted_among
from netsync.solvers.methods import Settings, estimate
from netsync.solvers.solution import Solution


def reference_mask(graph: IndexedGraph, reference: Iterable[Hashable]) -> Mask:
    """Which nodes are named. A label also answers to its text, as typed on a command line."""
    held = np.zeros(len(graph.nodes), bool)
    single = isinstance(reference, str) or not isinstance(reference, Iterable)
    names: list[Any] = [reference] if single else list(reference)
    if not names:
        return held
    by_text = {str(node): number for number, node in enumerate(graph.nodes)}
    by_label = {node: number for number, node in enumerate(graph.nodes)}
    for name in names:
        number = by_label[name] if name in by_label else by_text.get(str(name))
        if number is None:
            known = list(by_text)[:10_000]
            nearest = get_close_matches(str(name), known, n=1)
            hint = f"Did you mean '{nearest[0]}'?" if nearest else "Name a node that was measured."
            raise InputError(f"reference: there is no node '{name}'. {hint}")
        held[number] = True
    return held


def estimate_with_references(
    measurements: Measurements, held: Mask, settings: Settings, progress: Progress
) -> Solution:
    """Solve with the held nodes at zero. The certificate is that of this narrower problem.

    Nodes that share a phase are one node, so those of a component are merged and turned to zero.
    """
    if not held.any():
        return estimate(measurements, settings, progress)
    anchor = _anchors(measurements, held)
    kept, merged = np.unique(np.where(held, anchor, np.arange(len(held))), return_inverse=True)
    i, j = merged[measurements.i], merged[measurements.j]
    rows = np.flatnonzero(i != j)
    reduced = Measurements(
        range(len(kept)), i[rows], j[rows], measurements.phase[rows], measurements.weight[rows]
    )
    settings = replace(
        settings,
        start=settings.start if isinstance(settings.start, str) else settings.start[kept],
        inertia=None if settings.inertia is None else settings.inertia[kept],
    )
    solution = estimate(reduced, settings, progress)

    phases = solution.phases[merged]
    phases = wrap(phases - phases[anchor])
    between_references = 4 * measurements.weight * np.sin(measurements.phase / 2) ** 2 * (i == j)
    cost = solution.cost + float(between_references.sum())
    solution = replace(
        solution,
        measurements=measurements,
        phases=phases,
        certificate=replace(solution.certificate, cost=cost),
    )
    if solution.weights is None or solution.distrusted_rows is None:
        return solution
    weights = measurements.weight.copy()
    weights[rows] = solution.weights
    distrusted = np.zeros(len(i), bool)
    if len(rows) < len(i):  # rows between references took no part in the fit
        distrusted = distrusted_among(solution.residuals, measurements.weight, int((~held).sum()))
        distrusted[rows] = False
    distrusted[rows[solution.distrusted_rows]] = True
    return replace(solution, weights=weights, distrusted_rows=np.flatnonzero(distrusted))


def _anchors(graph: IndexedGraph, held: Mask) -> Indices:
    """For each node, the first held node of its component, or else the first node."""
    order = np.lexsort((~held, graph.component))
    first = np.searchsorted(graph.component[order], np.arange(graph.component_count))
    return order[first][graph.component]
