"""The table of the nodes that a run followed: a row for each node at each sample."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netsync.core.display import ABSENT, Table
from netsync.core.units import format_time

Followed: TypeAlias = dict[str, NDArray[Any]]

FIELD_PREFIX = "node."  # of a column that holds a field of the protocol's node record
LABEL_SUFFIX = ".label"  # of one that gives such a field's address as the user's label

_SHOWN_MOMENTS = 4
_SHOWN_NODES = 8


def by_node(followed: Followed) -> dict[Hashable, Followed]:
    """The rows of each node. They take turns, in the order in which they were asked for."""
    count = int(np.count_nonzero(followed["time"] == followed["time"][0]))
    return {
        followed["node"][first]: {name: column[first::count] for name, column in followed.items()}
        for first in range(count)
    }


def error_column(followed: Followed) -> str:
    return "error_seconds" if "error_seconds" in followed else "error"


def single_fields(followed: Followed) -> list[str]:
    """The columns of the node's record, less the entries of lists."""
    return [name for name in followed if name.startswith(FIELD_PREFIX) and "[" not in name]


def followed_tables(followed: Followed) -> list[Table]:
    """A few moments of each node, spread evenly over the logarithm of the samples."""
    error, tables = error_column(followed), []
    names = [name for name in single_fields(followed) if name + LABEL_SUFFIX not in followed]
    for label, own in list(by_node(followed).items())[:_SHOWN_NODES]:
        moments = np.unique(np.geomspace(1, len(own["time"]), _SHOWN_MOMENTS).round()).astype(int)
        shown = {name: column[moments - 1].tolist() for name, column in own.items()}
        in_seconds = error == "error_seconds"
        errors = [format_time(e) if in_seconds and e == e else _cell(e) for e in shown[error]]
        rows = [["Error" if in_seconds else "Error (rad)", *errors]]
        for name in names:
            plain = name.removeprefix(FIELD_PREFIX).removesuffix(LABEL_SUFFIX)
            rows.append([plain, *map(_cell, shown[name])])
        tables.append(Table(f"Node {label}", ["", *map(format_time, shown["time"])], rows))
    return tables


def _cell(value: object) -> str:
    if value is None or value != value:
        return ABSENT
    return f"{value:.6g}" if isinstance(value, float) else str(value)
