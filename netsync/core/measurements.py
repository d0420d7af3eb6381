"""Relative phase measurements: the problem that every estimator solves."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, issparse, triu

from netsync.core.columns import index_rows, numbers, weights
from netsync.core.display import Table, as_dataframe, notebook_html
from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.phases import wrap
from netsync.core.types import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Measurements(IndexedGraph):
    """Rows `phase ≈ θ[i] − θ[j]` in radians, each with a positive weight.

    Repeated and reversed pairs all count. No row joins a node to itself.
    """

    phase: Floats  # each row's measured difference
    weight: Floats  # each row's: 1/σ², where a sigma was given
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences

    @classmethod
    def from_arrays(
        cls,
        i: Iterable[Hashable],
        j: Iterable[Hashable],
        phase: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        sigma: ArrayLike | None = None,
        nodes: Iterable[Hashable] | None = None,
    ) -> Self:
        """From rows between any hashable labels, with a `weight` or a `sigma` or neither.

        Nodes stand in order of first mention, unless `nodes` gives their order; it may also
        name nodes that have no row.
        """
        graph = index_rows(i, j, nodes)
        angles = numbers(phase, "phase", graph)
        return cls(graph.nodes, graph.i, graph.j, angles, weights(weight, sigma, graph))

    @classmethod
    def from_graph(cls, graph: Any, *, phase: str = "phase", weight: str | None = "weight") -> Self:
        """From a NetworkX graph, where an edge `(u, v)` has the attribute `phase ≈ θ[u] − θ[v]`.

        An undirected graph does not remember which end came first: its edges are read as
        `graph.edges` lists them, from the earlier node to the later. A `DiGraph` leaves no doubt.
        An edge with no `weight` attribute has `1/sigma²`, or else 1.
        """
        if not hasattr(graph, "edges"):
            raise InputError(f"graph: a {type(graph).__name__} is not a NetworkX graph. Give one.")
        edges = list(graph.edges(data=True))
        for u, v, data in edges:
            if phase not in data:
                raise InputError(
                    f"graph: edge ({u!r}, {v!r}) has no '{phase}' attribute. "
                    "Set it on every edge, or name the right one with phase=."
                )
        rows = index_rows((u for u, _, _ in edges), (v for _, v, _ in edges), graph.nodes)
        attributes = [data for _, _, data in edges]
        from_sigma = weights(None, [data.get("sigma", 1) for data in attributes], rows)
        given = [data.get(weight, own) for data, own in zip(attributes, from_sigma, strict=True)]
        angles = numbers([data[phase] for data in attributes], phase, rows)
        notes: tuple[str, ...] = ()
        if not graph.is_directed():
            notes = ("The graph is undirected: each phase is the earlier node minus the later.",)
        return cls(rows.nodes, rows.i, rows.j, angles, weights(given, None, rows), notes)

    @classmethod
    def from_matrix(cls, matrix: Any, *, nodes: Iterable[Hashable] | None = None) -> Self:
        """From a Hermitian matrix `C[i, j] = w·exp(i·phase)`, dense or sparse.

        A zero is no measurement, and the diagonal is ignored.
        """
        try:
            square = matrix.astype(complex) if issparse(matrix) else np.asarray(matrix, complex)
        except (TypeError, ValueError):
            raise InputError("matrix: it does not hold numbers. Give a complex array.") from None
        if square.ndim != 2 or square.shape[0] != square.shape[1]:
            raise InputError(f"matrix: its shape is {square.shape}. Give a square one.")
        whole = csr_array(square)
        if not np.isfinite(whole.data).all():
            raise InputError("matrix: an entry is not finite. Put 0 where nothing was measured.")
        labels = range(whole.shape[0]) if nodes is None else index_rows((), (), nodes).nodes
        if len(labels) != whole.shape[0]:
            raise InputError(
                f"nodes: {len(labels):,} labels for {whole.shape[0]:,} rows. Give one for each."
            )
        mismatch = coo_array(abs(whole - whole.conj().T) - 1e-6 * abs(whole))
        if (mismatch.data > 1e-14 * np.abs(whole.data).max(initial=0)).any():
            worst = np.argmax(mismatch.data)
            row, column = (labels[k] for k in sorted((mismatch.row[worst], mismatch.col[worst])))
            raise InputError(
                f"matrix: entry [{column}, {row}] is not the conjugate of [{row}, {column}]. "
                "Give a Hermitian matrix, with both triangles filled."
            )
        upper = triu(whole, k=1, format="coo")
        upper.sum_duplicates()
        upper.eliminate_zeros()
        i, j = upper.row.astype(np.int64), upper.col.astype(np.int64)
        return cls(labels, i, j, np.angle(upper.data), np.abs(upper.data))

    def residuals(self, phases: Floats) -> Floats:
        """Each row's wrapped misfit `θ[i] − θ[j] − phase`."""
        return wrap(phases[self.i] - phases[self.j] - self.phase)

    def cost(self, phases: Floats) -> float:
        """`Σ 4w·sin²(r/2)`, which keeps the digits that `2Σw − x*Cx` would cancel."""
        return float(4 * np.sum(self.weight * np.sin(self.residuals(phases) / 2) ** 2))

    def matrix(self) -> csr_array:
        """The Hermitian data matrix C."""
        size = len(self.nodes)
        half = coo_array((self.weight * np.exp(1j * self.phase), (self.i, self.j)), (size, size))
        return csr_array(half + half.conj().T)

    def columns(self) -> dict[str, Collection[Any]]:
        """The columns of the rows' table, as `netsync solve` reads it."""
        return {**self.labelled_ends(), "phase": self.phase, "weight": self.weight}

    def to_dataframe(self) -> "pd.DataFrame":
        """A row a measurement: `i` and `j` as labels, `phase` and `weight`."""
        return as_dataframe({"rows": self.columns()}, "rows")

    def __repr__(self) -> str:
        return f"<Measurements: {len(self.i):,} rows among {len(self.nodes):,} nodes>"

    def _repr_html_(self) -> str:
        rows = Table.preview("Rows", self.columns(), "phase ≈ θ[i] − θ[j], in radians.", labels=2)
        return notebook_html(repr(self)[1:-1], rows, notes=self.notes)
