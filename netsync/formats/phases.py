"""A table of each node's phase, such as the one that `netsync solve` writes."""

import warnings
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats
from netsync.formats.measurements import degrees_warning
from netsync.formats.table import units
from netsync.formats.table.header import Choices, Schema
from netsync.formats.table.labels import comparable
from netsync.formats.table.reader import Table
from netsync.formats.text import PathLike, read_documents
from netsync.formats.wording import counted, listed

_SCHEMA = Schema(
    roles=("node", "phase"),
    required=(("node", "phase"),),
    unnamed={2: ("node", "phase")},
    cure_unnamed="Add a header that has node and phase.",
    may_have_totals=False,
)


def read_phases(
    path: PathLike,
    nodes: Sequence[Hashable],
    *,
    columns: Choices | None = None,
    warn: Callable[[str], object] = warnings.warn,
) -> Floats:
    """The phases of `nodes` in radians and in that order, matched by the text of their labels.

    `warn` is told of other nodes, and if the phases look like degrees.
    """
    table = Table(read_documents(path), _SCHEMA, columns)
    names, (codes,) = table.labels("node")
    phases = table.numbers("phase")
    table.refuse(np.abs(phases) > 1e15, "phase", "is too large for a phase. Correct it.")
    phases *= table.size_of_unit("phase", units.RADIANS, 1.0)
    if np.isnan(phases).all():
        raise InputError(
            f"{table.name}: the column {table.title('phase')} is empty. "
            "Offsets have phases only when they are solved with --period."
        )
    rows = np.flatnonzero((codes >= 0) & ~np.isnan(phases))
    repeated = np.zeros(len(codes), bool)
    repeated[np.delete(rows, np.unique(codes[rows], return_index=True)[1])] = True
    table.refuse(repeated, "node", "already has a phase. Keep one row for each node.")

    row_of = {
        names[code]: row for code, row in zip(codes[rows].tolist(), rows.tolist(), strict=True)
    }
    wanted = dict.fromkeys(map(comparable, nodes))
    if len(wanted) < len(nodes):
        raise InputError(
            f"{table.name} cannot be matched to nodes of which two have the same text as their "
            "label. Rename one of them."
        )
    missing = [name for name in wanted if name not in row_of]
    extra = [name for name in row_of if name not in wanted]
    unmeasured = f"{counted(len(extra), 'node')} that the measurements lack ({listed(extra)})"
    if missing:
        raise InputError(
            f"{table.name} has no phase for {counted(len(missing), 'node')} ({listed(missing)})"
            f"{f', and has {unmeasured}' if extra else ''}. Give one row for each measured node."
        )
    if extra:  # such as a run's isolated nodes
        warn(f"Left out of {table.name}: {unmeasured}.")
    result = phases[[row_of[name] for name in wanted]]
    if table.headings["phase"].unit is None:
        for warning in degrees_warning(table, result, "name the column phase_deg"):
            warn(warning)
    return result
