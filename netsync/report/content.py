"""What a report consists of, before it is a page. All text is plain text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from netsync.core.types import Floats, Indices


@dataclass(frozen=True)
class Plot:
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1  # how many leading columns name the row


@dataclass(frozen=True, eq=False)
class Replay:
    """The network at a few moments, for the time slider."""

    caption: str
    nodes: Sequence[str]
    points: Floats
    links: Indices  # a row a link
    times: Floats
    errors: Floats  # a row a moment, in `unit`; NaN while a node is down
    rms: Floats  # at each moment, as the trace has it
    unit: str  # rad or s


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    subtitle: str
    finding: str
    notes: Sequence[str]
    tables: Sequence[Table]
    plots: Iterable[Plot]  # drawn one at a time, as they are saved
    replay: Replay | None = None
    scenario: str
