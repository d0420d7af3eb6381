"""What a report consists of, before it is a page. All text is plain text."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsync.core.display import Table as Table
from netsync.core.types import Floats, Indices, Mask


@dataclass(frozen=True)
class Plot:
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Chart:
    """A plot that has yet to be drawn, on the report's axes or on the user's."""

    name: str
    title: str
    caption: str
    draw: Callable[[Axes], None]  # sets no font size, and takes its colours from the style
    size: tuple[float, float] = (5.6, 3.6)  # inches, in the report


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """The network at a few moments, for the time slider."""

    caption: str
    nodes: Sequence[str]
    points: Floats
    links: Indices  # a row a link
    times: Floats
    errors: Floats  # a row a moment, in `unit`; NaN while a node is down
    isolated: Mask  # shaped like `errors`
    rms: Floats  # at each moment, as the trace has it
    unit: str  # rad or s
    moving_points: Floats | None = None  # `points` at each moment
    moving_links: Indices | None = None  # rows of a moment and two nodes


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    subtitle: str
    finding: str
    notes: Sequence[str]  # routine
    warnings: Sequence[str] = ()  # reasons to doubt the figures
    tables: Sequence[Table]
    plots: Iterable[Plot]  # drawn one at a time, as they are saved
    replay: Replay | None = None
    scenario: str
