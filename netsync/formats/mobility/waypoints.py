"""What the readers of mobility traces share."""

from collections.abc import Sequence

import numpy as np

from netsync.core import limits
from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats
from netsync.formats.text import Document
from netsync.formats.wording import quoted

LARGEST_VALUE = 1e100  # its square is still a float


def from_paths(
    document: Document, nodes: Sequence[str], paths: Sequence[Floats], notes: Sequence[str]
) -> Trajectories:
    """Trajectories from each node's rows of time, x and y."""
    limits.require_within(len(nodes), limits.MAX_NODES, "nodes", document.name, "Use a part of it.")
    time, x, y = np.concatenate(paths).T.copy()
    first = np.cumsum([0, *map(len, paths)], dtype=np.int64)
    return Trajectories(nodes, first, time, x, y, (*document.notes, *notes))


def parse_numbers(document: Document, line: int, words: Sequence[str]) -> list[float]:
    values = []
    for word in words:
        try:
            values.append(float(word))
            if not abs(values[-1]) < LARGEST_VALUE:
                raise ValueError
        except ValueError:
            raise document.error(
                line, f"{quoted(word)} is not a finite number with a decimal point. Correct it."
            ) from None
    return values


def back_in_time(node: str, earlier: float, later: float) -> str:
    return (
        f"node {quoted(node)} goes back in time, from {later:.15g} s to {earlier:.15g} s. "
        "Correct the time, or sort the trace by time."
    )


def height_note(heights: Floats | Sequence[float]) -> list[str]:
    low, high = np.min(heights, initial=np.inf), np.max(heights, initial=-np.inf)
    note = f"Warning: nodes move in a plane, so the heights ({low:g} to {high:g} m) are left out."
    return [note] if low < high else []
