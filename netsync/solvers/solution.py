"""What `solve` returns for phase measurements."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats, Indices
from netsync.solvers.certificate import Certificate, Verdict
from netsync.solvers.outcome import StopReason
from netsync.solvers.solution_display import DisplayedSolution

Method: TypeAlias = Literal["auto", "eig", "gpm", "rtr", "sdp", "lud"]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(DisplayedSolution):
    """An estimate, how it was found, and what is proven about it."""

    measurements: Measurements = field(repr=False)  # what was solved
    phases: Floats  # in node order; zero at the references, or else at a component's first node
    certificate: Certificate  # under `weights`, where there are any
    method: Method  # the one asked for
    iterations: int  # the most that any component took
    inner_iterations: int  # Hessian products within the trust regions' iterations
    rank: int  # the highest that the relaxation was raised to
    stop_reason: StopReason  # `converged`, `not-tight`, `stalled` or `iteration-limit`
    weights: Floats | None = field(default=None, repr=False)  # each row's final one, for `lud`
    distrusted_rows: Indices | None = field(default=None, repr=False)  # `lud`'s outliers
    paper_test: bool | None = None  # with `paper=True`: whether the paper's looser test passes
    period: float | None = None  # the seconds that 2π stands for

    @property
    def nodes(self) -> Sequence[Hashable]:
        """The labels, in the order of every array over nodes."""
        return self.measurements.nodes

    @property
    def cost(self) -> float:
        """The weighted misfit that the estimate minimizes."""
        return self.certificate.cost

    @property
    def verdict(self) -> Verdict:
        """`certified`, `not-certified` or `inconclusive`."""
        return self.certificate.verdict

    @property
    def gap_bound(self) -> float:
        """No estimate has a cost more than this far below `cost`."""
        return self.certificate.gap_bound

    @property
    def lower_bound(self) -> float:
        """No estimate costs less. For `sdp` this is the value of the relaxation."""
        return max(self.cost - self.gap_bound, 0.0)

    @property
    def residuals(self) -> Floats:
        """Each row's misfit in radians."""
        return self.measurements.residuals(self.phases)

    @property
    def offsets(self) -> Floats | None:
        """The phases in seconds, if a period was given."""
        return None if self.period is None else self.phases * (self.period / (2 * np.pi))

    @property
    def distrusted(self) -> list[tuple[Hashable, Hashable]]:
        """The two nodes of each row that `lud` takes for an outlier."""
        return labelled_rows(self.measurements, self.distrusted_rows)

    def columns(self) -> dict[str, dict[str, Collection[Any]]]:
        """The columns of each table, by the name of its CSV file."""
        nodes: dict[str, Collection[Any]] = {"node": self.nodes, "phase": self.phases}
        if (offsets := self.offsets) is not None:
            nodes["offset"] = offsets
        rows = {**self.measurements.labelled_ends(), "residual": self.residuals}
        if self.weights is not None and self.distrusted_rows is not None:
            rows["final_weight"] = self.weights
            rows["distrusted"] = np.isin(np.arange(len(self.weights)), self.distrusted_rows)
        return {"phases": nodes, "residuals": rows}

    def summary(self) -> dict[str, Any]:
        """The figures as JSON values: what `netsync solve --json` prints."""
        return {
            **describe(self.measurements),
            **self.certificate.summary(),
            "lower_bound": self.lower_bound,
            "judged_under": "given-weights" if self.weights is None else "final-weights",
            "method": self.method,
            "iterations": self.iterations,
            "inner_iterations": self.inner_iterations,
            "rank": self.rank,
            "stop_reason": self.stop_reason,
            "distrusted": None if self.weights is None else as_text(self.distrusted),
            "paper_test": self.paper_test,
        }


def describe(graph: IndexedGraph) -> dict[str, object]:
    """The fields that open every summary."""
    return {
        "format": 1,
        "nodes": len(graph.nodes),
        "links": graph.link_count,
        "rows": len(graph.i),
        "components": graph.component_count,
    }


def labelled_rows(graph: IndexedGraph, rows: Indices | None) -> list[tuple[Hashable, Hashable]]:
    if rows is None:
        return []
    ends = zip(graph.i[rows].tolist(), graph.j[rows].tolist(), strict=True)
    return [(graph.nodes[i], graph.nodes[j]) for i, j in ends]


def as_text(pairs: Sequence[tuple[Hashable, Hashable]]) -> list[list[str]]:
    return [[str(i), str(j)] for i, j in pairs]
