"""Checks on the columns that users hand to the constructors."""

from collections.abc import Hashable, Iterable
from itertools import chain
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Mask


def index_rows(
    i: Iterable[Hashable], j: Iterable[Hashable], nodes: Iterable[Hashable] | None
) -> IndexedGraph:
    """Number the labels as `nodes` has them, or else in order of first mention."""
    first, second = _labels(i, "i"), _labels(j, "j")
    if len(first) != len(second):
        raise InputError(f"j: {len(second):,} labels, but i has {len(first):,}. Give one a row.")
    mentioned = list(chain.from_iterable(zip(first, second, strict=True)))
    listed = mentioned if nodes is None else _labels(nodes, "nodes")
    try:
        index = {label: number for number, label in enumerate(dict.fromkeys(listed))}
        ends = np.array([index[label] for label in mentioned], dtype=np.int64)
    except TypeError:
        raise InputError("A node's label is not hashable. Use text, numbers or tuples.") from None
    except KeyError as error:
        raise InputError(f"nodes: {error.args[0]!r} has a row but is not listed. Add it.") from None
    if nodes is not None and len(index) < len(listed):
        raise InputError("nodes: a label stands twice. List each node once.")
    if any(label is None or (isinstance(label, float) and label != label) for label in index):
        raise InputError(
            "A node's label is missing (None or NaN). Drop that row, or name the node."
        )
    graph = IndexedGraph(list(index), ends[0::2].copy(), ends[1::2].copy())
    if (graph.i == graph.j).any():
        refuse_row(graph, graph.i == graph.j, "i, j", "joins a node to itself. Drop it.")
    return graph


def numbers(values: ArrayLike, name: str, graph: IndexedGraph) -> Floats:
    """One finite number for each row; a single number stands for all."""
    try:
        if np.iscomplexobj(values):
            raise InputError(f"{name}: these are complex numbers. Give real ones.")
        column = np.array(values, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{name}: not all of these are numbers. Give one a row.") from None
    if column.shape not in ((), graph.i.shape):
        raise InputError(
            f"{name}: the shape is {column.shape}, for {len(graph.i):,} rows. Give one a row."
        )
    column = np.broadcast_to(column, graph.i.shape).copy()
    if not np.isfinite(column).all():
        refuse_row(graph, ~np.isfinite(column), name, "is not finite. Drop it, or give a number.")
    return column


def weights(weight: ArrayLike | None, sigma: ArrayLike | None, graph: IndexedGraph) -> Floats:
    """Positive weights, given as such or as `1/sigma²`, or else ones."""
    if weight is not None and sigma is not None:
        raise InputError("weight, sigma: both are given. Give one; the weight is 1/sigma².")
    name, given = ("weight", 1 if weight is None else weight) if sigma is None else ("sigma", sigma)
    column = numbers(given, name, graph)
    if (column <= 0).any():
        refuse_row(graph, column <= 0, name, "is not positive. Drop it, or give a number above 0.")
    extreme = np.abs(np.log10(column)) > (200 if sigma is None else 100)
    if extreme.any():
        refuse_row(graph, extreme, name, "is too extreme to compute with. Rescale the column.")
    return column if sigma is None else column**-2.0


def refuse_row(graph: IndexedGraph, faulty: Mask, name: str, fault: str) -> NoReturn:
    row = int(np.argmax(faulty))
    i, j = graph.nodes[graph.i[row]], graph.nodes[graph.j[row]]
    raise InputError(f"{name}: row {row} ({i!r}, {j!r}) {fault}")


def _labels(values: Any, name: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name}: {values!r} is not a list of labels. Put them in a list.")
    # Plain Python values print better than NumPy's scalars.
    return list(values.tolist() if hasattr(values, "tolist") else values)
