"""What a sweep's figures share: how a series looks, their scales, and their small print."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.sweep.chart import LegendEntries
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.saved import Estimates

Scale = Literal["size", "share", "ratio"]

MARKERS = "os^DvP<>hp*d"  # more than there are colours, so that no two series look alike
STARTING_UP_AID = (
    " A cross is a setting that was still starting up. It does not count for the scale, and one "
    "beyond the scale stands on the edge."
)
_WIDEST_INTERVAL = 3  # as a factor beyond the data; few trials give wider ones, which are cut off


def color(series: int) -> str:
    """From the current style's cycle."""
    return to_hex(f"C{series}")


def look(series: int, joined: bool) -> dict[str, Any]:
    """All but the first are hollow, so that curves which coincide can still be seen."""
    line = {"color": color(series), "marker": MARKERS[series], "linestyle": "-" * joined or "none"}
    hollow = {"markersize": 1.35 * rcParams["lines.markersize"], "markerfacecolor": "none"}
    return line | hollow if series else line


def width(share: float) -> float:
    """Of a line, as a share of the style's own."""
    return float(share * rcParams["lines.linewidth"])


def small_print(ink: Any, size: str = "x-small") -> dict[str, Any]:
    """For `annotate`."""
    return {"textcoords": "offset points", "fontsize": size, "color": ink, **style.LITERAL}


def set_heading(panel: Axes, heading: str, **more: Any) -> None:
    if heading:
        panel.set_title(heading, **style.LITERAL, **more)


def set_names(panel: Axes, axis: Literal["x", "y"], at: Sequence[float], names: list[str]) -> None:
    getattr(panel, f"set_{axis}ticks")(at, names, **style.LITERAL)


def slant_long_labels(panel: Axes, labels: Sequence[str], room: int) -> None:
    """`room` is about how many characters fit along the axis."""
    if len(labels) * (1 + max(map(len, labels))) > room:
        for label in panel.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def extent(estimates: Estimates) -> Floats:
    """The values that an axis has to show, with their intervals as far as is useful."""
    values = estimates.value[np.isfinite(estimates.value)]
    if not len(values):
        return values
    ends = np.append(estimates.low, estimates.high)
    bounds = values.min() / _WIDEST_INTERVAL, values.max() * _WIDEST_INTERVAL
    return np.append(values, np.clip(ends[np.isfinite(ends)], *bounds))


def fit_axis(panel: Axes, axis: Literal["x", "y"], values: Floats) -> None:
    """Show these values, which are those of all panels. What is drawn later moves no limit."""
    values = values[np.isfinite(values)]
    panel.update_datalim(np.column_stack([values, values]), axis == "x", axis == "y")
    panel.autoscale(axis=axis)
    style.fit_scale(panel, axis, values)
    panel.autoscale(False, axis=axis)
    if axis == "x" and panel.get_xscale() == "linear":  # long numbers would run together
        panel.locator_params(axis, nbins=5)


def mark_starting_up(panel: Axes, x: Floats, y: Floats, series: int, shift: float = 0) -> None:
    """`shift` moves those on the edge sideways, in points, so that none hides another."""
    cross = _cross(color(series))
    if (inside := y <= panel.get_ylim()[1]).any():
        panel.plot(x[inside], np.maximum(y[inside], panel.get_ylim()[0]), **cross)
    mark_on_upper_edge(panel, x[~inside], cross, shift)


def mark_on_upper_edge(panel: Axes, x: Floats, marker: dict[str, Any], shift: float = 0) -> None:
    if len(x):
        edge = panel.get_xaxis_transform() + sideways(panel, shift)
        [line] = panel.plot(x, np.ones(len(x)), transform=edge, **marker)
        line.set_clip_on(False)


def sideways(panel: Axes, points: float) -> Transform:
    return ScaledTranslation(points / 72, 0, panel.figure.dpi_scale_trans)


def series_entries(series: Dimension | None, joined: bool) -> LegendEntries:
    places = range(len(series)) if series else ()
    return [(Line2D([], [], **look(k, joined)), series.phrase(k)) for k in places if series]


def starting_up_entry(estimates: Estimates) -> LegendEntries:
    entry = Line2D([], [], **_cross(style.ink())), "Still starting up"
    return [entry] if estimates.starting_up.any() else []


def finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _cross(ink: Any) -> dict[str, Any]:
    size = 1.3 * rcParams["lines.markersize"]
    return {"color": ink, "marker": "x", "markersize": size, "linestyle": "none", "clip_on": False}
