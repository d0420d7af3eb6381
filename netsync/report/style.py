"""How every figure looks, and how it is saved."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, cast

import matplotlib.rcsetup
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    PercentFormatter,
    ScalarFormatter,
)
from matplotlib.typing import ColorType

from netsync.core.types import Floats
from netsync.report.content import Chart, Plot
from netsync.report.wording import power_of_ten, shortened

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
GREY = "#767676"
SEQUENTIAL, DIVERGING, CYCLIC = "viridis", "RdBu_r", "twilight_shifted"

DASHED, DOTTED = (0, (4, 2)), (0, (1, 1.5))  # the centralized reference, and the bound
BOUND_NAME = "Cramér–Rao bound"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for text that is the user's

WORTH_A_LOGARITHM = 4  # the ratio of the largest value to the smallest
_DOTS_PER_INCH = 200
_SETTINGS = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLORS),  # so that "C0" is the first of them
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "figure.labelsize": 9,
    "font.size": 9,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "legend.columnspacing": 1.4,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


@dataclass(frozen=True)
class ColorScale:
    norm: Normalize
    cmap: str = SEQUENTIAL
    percent: bool = False

    @property
    def mappable(self) -> ScalarMappable:
        return ScalarMappable(self.norm, self.cmap)

    def add_bar(self, figure: Figure, panels: list[Axes], title: str) -> None:
        bar = figure.colorbar(self.mappable, ax=panels, label=title, aspect=25).ax
        bar.grid(False)
        if self.percent:
            bar.yaxis.set_major_formatter(PercentFormatter(1))
        elif isinstance(self.norm, LogNorm):
            log_ticks(bar.yaxis)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this. The user's own Matplotlib settings neither apply nor change."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page still shows the name
        yield


def new_figure(width: float = 5.6, height: float = 3.6) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def drawn(chart: Chart) -> Plot:
    """A chart as a figure of the report, with its legend moved above the axes."""
    figure = new_figure(*chart.size)
    panel = figure.subplots()
    chart.draw(panel)
    if legend := panel.get_legend():
        handles, names = legend.legend_handles, [text.get_text() for text in legend.get_texts()]
        legend.remove()
        add_legend(
            figure, [(mark, name) for mark, name in zip(handles, names, strict=True) if mark]
        )
    return Plot(chart.name, chart.title, chart.caption, figure)


def show_legend(panel: Axes, entries: Iterable[tuple[Artist, str]] | None = None) -> None:
    """A chart's legend, by default of its labelled lines. Names are never read as formulas."""
    handles, names = zip(*(named_lines(panel) if entries is None else entries), strict=True)
    for text in panel.legend(handles, _legible(names)).get_texts():
        text.set(**LITERAL)


def named_lines(panel: Axes) -> list[tuple[Artist, str]]:
    return [(line, str(line.get_label())) for line in panel.lines if _is_named(line)]


def ink() -> ColorType:
    """The colour of text in the current style, which also shows on a dark background."""
    return cast(ColorType, matplotlib.rcParams["text.color"])


def add_legend(figure: Figure, entries: Iterable[tuple[Artist, str]]) -> None:
    """Above the panels, where it hides no data."""
    handles, names = zip(*entries, strict=True)
    labels = _legible(names)
    columns = next(
        (
            count
            for count in range(len(labels), 1, -1)
            if _inches(labels, count) < figure.get_figwidth()
        ),
        1,
    )
    columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))  # evenly filled
    figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def fit_scale(panel: Axes, axis: Literal["x", "y"], values: Floats) -> None:
    """Logarithmic where the values spread widely, or where the axis already is."""
    values = values[np.isfinite(values)]
    is_wide = len(values) and 0 < WORTH_A_LOGARITHM * values.min() <= values.max()
    if is_wide or getattr(panel, f"get_{axis}scale")() == "log":
        panel.set(**{f"{axis}scale": "log"})
        panel.autoscale_view()
        log_ticks(getattr(panel, f"{axis}axis"))
    else:
        panel.autoscale_view()
        getattr(panel, f"{axis}axis").set_major_formatter(ScalarFormatter(useOffset=False))


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis whose limits are final."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    room = axis.get_tick_space() / (max(4, len(_plain(round(high), None))) / 4)
    if not isinstance(axis, XAxis):
        room = math.inf  # labels stand above one another
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(int(np.clip(room, 2, 5)), steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
    else:
        choices = ((1, 2, 3, 5), (1, 2, 5), (1, 3))
        most = min(6.4, max(room, 3))
        steps = next((each for each in choices if len(each) * decades <= most), (1,))
        axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(FuncFormatter(_plain if low > 2e-5 and high < 5e5 else _as_power))
    axis.set_minor_formatter(NullFormatter())


def bins_around_zero(values: Floats) -> list[float]:
    """The edges of a histogram of residuals. Its middle bin is centred on zero."""
    limit = float(np.abs(values).max(initial=0)) or 1.0
    return list(np.linspace(-limit, limit, 2 * int(np.clip(len(values) ** 0.5, 3, 40))))


def save_figure(figure: Figure, folder: Path, name: str) -> bytes:
    """As PNG and PDF, each the same from one time to the next. Returns the PNG."""
    figure.savefig(folder / f"{name}.png", dpi=_DOTS_PER_INCH)
    figure.set_layout_engine("none")  # the layout stands, and working it out is half of the time
    figure.savefig(folder / f"{name}.pdf", dpi=300, metadata={"CreationDate": None})
    return (folder / f"{name}.png").read_bytes()


def _legible(names: Iterable[str]) -> list[str]:
    # Matplotlib would leave out a name that begins with an underscore.
    return [shortened(" " * name.startswith("_") + name) for name in names]


def _inches(labels: list[str], columns: int) -> float:
    """About the width of a legend."""
    points = FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
    ems = sum(4.23 + 0.594 * max(map(len, part)) for part in np.array_split(labels, columns))
    return float(ems * points / 72)


def _is_named(line: Artist) -> bool:
    return not str(line.get_label()).startswith("_child")


def _plain(value: float, position: int | None) -> str:
    return f"{value:,.10g}"


def _as_power(value: float, position: int | None) -> str:
    mantissa, exponent = f"{value:.4e}".split("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×"
    return factor + power_of_ten(int(exponent))
