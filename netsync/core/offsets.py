"""Clock differences in seconds, as users log them."""

from dataclasses import dataclass

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats


@dataclass(frozen=True, eq=False)
class Seconds:
    """Times as `whole + fraction`: one float cannot hold a Unix time with its nanoseconds."""

    whole: Floats  # integers
    fraction: Floats  # under 1 in size


@dataclass(frozen=True, eq=False)
class Offsets(IndexedGraph):
    """Rows `offset ≈ clock[i] − clock[j]`, each with a positive weight and perhaps a time."""

    offset: Seconds
    weight: Floats  # 1/s² where the file gave a sigma
    time: Seconds | None = None
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences
