"""A square matrix from a file, before it is taken for measurements or for links."""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy.sparse import coo_array


@dataclass(frozen=True)
class Matrix:
    source: str  # the file, as messages name it
    entries: coo_array  # both triangles; finite
    nodes: Sequence[str]  # a name for each row
    notes: tuple[str, ...] = ()


def with_numbered_rows(
    source: str, entries: coo_array, first: int, notes: Sequence[str] = ()
) -> Matrix:
    """A matrix whose nodes are numbered as the program that wrote it numbers rows."""
    nodes = list(map(str, range(first, first + entries.shape[0])))
    numbering = f"The nodes are the matrix's rows, numbered from {first}."
    return Matrix(source, entries, nodes, (*notes, numbering))
