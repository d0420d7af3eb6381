"""What every reader of a clock log ends with: rows between named clocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netsync.core.offsets import Offsets, Origin, Seconds
from netsync.core.types import Floats, Indices, Mask
from netsync.formats.table.labels import drop_unused
from netsync.formats.wording import counted

CLOCK, REFERENCE = "clock", "reference"  # the two of a log that names neither

_DAY = 86_400
_MJD_OF_1970 = 40_587


def from_mjd(days: Seconds) -> Seconds:
    """Unix times, from Modified Julian Dates that were read as that many days."""
    return Seconds(days.whole - _MJD_OF_1970 * _DAY, days.fraction)


def against_one(
    names: Sequence[str],
    index: Indices | None,
    other: str,
    offset: Seconds,
    time: Seconds | None,
    delay: Floats | None = None,
) -> Offsets:
    """Rows of `names[index]` minus one `other` clock, which is held at zero."""
    size = len(offset.whole)
    nodes = list(names) if other in names else [*names, other]
    i = np.zeros(size, np.int64) if index is None else index
    j = np.full(size, nodes.index(other))
    return Offsets(nodes, i, j, offset, np.ones(size), time, (), delay, Origin((other,)))


def described(
    log: Offsets, kept: Mask | None, source: str, meaning: str, notes: Sequence[str]
) -> Offsets:
    """The rows that are kept and their clocks, with a first note that says what was read."""
    log = log if kept is None else log.select(kept)
    nodes, (i, j), _ = drop_unused(list(map(str, log.nodes)), np.array([log.i, log.j]))
    origin = replace(
        log.origin,
        references=tuple(node for node in log.origin.references if node in nodes),
        steered=tuple(node for node in log.origin.steered if node in nodes),
    )
    read = f"Read {counted(len(i), 'offset')} between {counted(len(nodes), 'node')} from {source}"
    notes = (f"{read}: {meaning}.", *notes)
    return replace(log, nodes=nodes, i=i, j=j, origin=origin, notes=notes)


def with_origin(log: Offsets, **facts: object) -> Offsets:
    return replace(log, origin=replace(log.origin, **facts))  # type: ignore[arg-type]


def two_way(t1: Seconds, t2: Seconds, t3: Seconds, t4: Seconds) -> tuple[Seconds, Floats]:
    """The offset of the clock that stamps t2 and t3, and the round-trip delay (RFC 5905)."""
    delay = ((t4 - t1) - (t3 - t2)).floats()
    return (t2 - t1).plus(-delay / 2), delay
