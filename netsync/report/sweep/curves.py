"""Figures of a sweep against one varied key: curves with bands, or dots with bars."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.saved import Grid
from netsync.report.wording import shortened

Scale = Literal["size", "share", "ratio"]

_MOST_NAMED_POINTS = 30
_MOST_MARKERS = 20  # along one curve
_LINE_POINTS = 8  # the height of a line of small print
# The first layer has colours, markers and intervals. The others are yardsticks.
_YARDSTICK_LINES = (style.CENTRALIZED, style.BOUND)
_YARDSTICK_DOTS = (
    {"marker": "_", "markersize": 9, "markeredgewidth": 1.1, "color": style.INK},
    {"marker": "x", "markersize": 4.5, "markeredgewidth": 0.9, "color": style.GREY},
)


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    grid: Grid
    yardstick: int | None = None  # which of the two looks of a yardstick it has


def curves(layout: Arrangement, layers: Sequence[Layer], title: str, scale: Scale) -> Figure:
    layers = [layer for layer in layers if layer.grid.exists]
    figure, panels = style.new_panels(len(layout.panels()))
    for panel, (_, fixed) in zip(panels, layout.panels(), strict=True):
        for layer in layers:
            _draw_layer(panel, layout, fixed, layer)
        _set_up_x(panel, layout.x, crowded=len(panels) > 1)
    _set_up_y(panels[0], layers, scale)
    for panel, (heading, fixed) in zip(panels, layout.panels(), strict=True):
        lines_above = _draw_doubts(panel, layout, fixed, layers[0].grid, has_bands(layout, scale))
        panel.set_title(heading, pad=6 + _LINE_POINTS * lines_above)
    label_axes(figure, panels, layout.x.title, title)
    if entries := list(_legend(layout, layers)):
        style.add_legend(figure, entries)
    return figure


def trade_off(layout: Arrangement, cost: Grid, error: Grid, titles: tuple[str, str]) -> Figure:
    """Each setting as a point: what it spent, and how accurate it was.

    A cost with no upper limit is drawn with an arrow.
    """
    figure, panels = style.new_panels(len(layout.panels()))
    for panel, (heading, fixed) in zip(panels, layout.panels(), strict=True):
        panel.set_title(heading)
        if panel is not panels[0]:
            panel.sharex(panels[0])
        for member in _members(layout):
            x, y = (_in_order(layout, grid, fixed, member) for grid in (cost, error))
            look = _look(member, joined=bool(layout.x.numbers))
            panel.plot(x.value, y.value, linewidth=0.8, **look)
            bars = {"color": look["color"], "linewidth": 0.6, "alpha": 0.5}
            panel.vlines(x.value, y.low, y.high, **bars)
            panel.hlines(y.value, _finite(x.low), _finite(x.high), **bars)
            for k in np.flatnonzero(np.isinf(x.high) & np.isfinite(y.value)):
                spot = x.value[k], y.value[k]
                panel.annotate("→", spot, (3, -2.5), textcoords="offset points", c=look["color"])
            if layout.across != layout.along:
                _name_points(panel, layout.x, x.value, y.value, look["color"])
    style.fit_scale(panels[0], "x", cost.value)
    style.fit_scale(panels[0], "y", np.append(error.value, error.high))
    label_axes(figure, panels, *titles)
    if layout.series:
        style.add_legend(figure, _series_entries(layout.series, joined=False))
    return figure


def has_bands(layout: Arrangement, scale: Scale) -> bool:
    """Shares often coincide, and their bands would blend into mud."""
    return bool(layout.x.numbers) and (scale != "share" or len(layout.x) > _MOST_MARKERS)


def label_axes(figure: Figure, panels: Sequence[Axes], x: str, y: str) -> None:
    if len(panels) == 1:
        panels[0].set(xlabel=shortened(x, 70), ylabel=shortened(y, 55))
    else:
        figure.supxlabel(shortened(x, 70))
        figure.supylabel(shortened(y, 55))


def slant_long_labels(panel: Axes, labels: Sequence[str], room: int) -> None:
    """`room` is about how many characters fit along the axis."""
    if len(labels) * (1 + max(map(len, labels))) > room:
        for label in panel.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def _draw_layer(panel: Axes, layout: Arrangement, fixed: dict[int, int], layer: Layer) -> None:
    joined = bool(layout.x.numbers)
    grids = [_in_order(layout, layer.grid, fixed, member) for member in _members(layout)]
    # Protocols that face one world share one centralized curve.
    shared = all(np.allclose(g.value, grids[0].value, 1e-9, 0, equal_nan=True) for g in grids)
    for member, grid in enumerate(grids):
        x = _places(layout, member)
        if layer.yardstick is None:
            every = 1 + len(x) // _MOST_MARKERS if joined else 1
            panel.plot(x, _finite(grid.value), zorder=3, markevery=every, **_look(member, joined))
            reach = [np.tile(x, 2), _finite(np.concatenate([grid.low, grid.high]))]
            panel.update_datalim(np.column_stack(reach))
            panel.update_datalim(np.column_stack([x, x]), updatey=False)
        elif not (shared and member and joined):
            look = _yardstick(layout, layer.yardstick)
            if joined and not shared and not _rival_protocols(layout):
                look = {**look, "color": style.COLORS[member], "linewidth": 1.0}
            # A bound that some runs lack would be the mean of the easy ones.
            whole = grid.used == grid.runs if layer.name == style.BOUND_NAME else True
            shown = np.where(whole, grid.value, np.nan)
            if joined and np.isfinite(shown).sum() == 1:  # a line needs two points
                look = {**_YARDSTICK_DOTS[layer.yardstick], **look}
            panel.plot(x, shown, zorder=4, **look)


def _draw_doubts(
    panel: Axes, layout: Arrangement, fixed: dict[int, int], whole: Grid, bands: bool
) -> int:
    """Intervals, and counts where a point lacks runs. Returns the lines written above the panel."""
    panel.set_ylim(panel.get_ylim())
    lines_above = 0
    for member in _members(layout):
        x, grid = _places(layout, member), _in_order(layout, whole, fixed, member)
        color = style.COLORS[member]
        # An interval without an upper end runs off the panel.
        high = np.where(np.isinf(grid.high), panel.get_ylim()[1], grid.high)
        low = np.where(np.isfinite(grid.value), grid.low, np.nan)
        if bands:
            panel.fill_between(x, low, high, color=color, alpha=0.13, linewidth=0)
        else:
            panel.vlines(x, low, high, color=color, linewidth=1, alpha=0.7)

        small: dict[str, Any] = {"textcoords": "offset points", "fontsize": 6.5, "color": color}
        for k in np.flatnonzero(grid.incomplete):
            count = f"{grid.used[k]:.0f}/{grid.runs[k]}"
            if np.isfinite(grid.value[k]):
                side = (3, 4) if member % 2 == 0 else (3, -9)
                panel.annotate(count, (x[k], grid.value[k]), side, **small)
            else:
                edge, rise = panel.get_xaxis_transform(), (0, 2 + _LINE_POINTS * lines_above)
                panel.annotate(f"↑{count}", (x[k], 1), rise, xycoords=edge, ha="center", **small)
        lines_above += bool(np.isinf(grid.value).any())
    return lines_above


def _set_up_y(panel: Axes, layers: Sequence[Layer], scale: Scale) -> None:
    if scale == "share":
        panel.set_ylim(-0.04, 1.04)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        return
    if scale == "ratio":  # a difference in the sixth digit must not fill the panel
        panel.update_datalim([(1, 0.97), (1, 1.03)], updatex=False)
    extremes = [layers[0].grid.high, *(layer.grid.value for layer in layers)]
    style.fit_scale(panel, "y", np.concatenate([np.ravel(values) for values in extremes]))


def _places(layout: Arrangement, member: int) -> Floats:
    """Along the axis. Dots of one category stand side by side."""
    if layout.x.numbers:
        return np.sort(np.array(layout.x.numbers, float))
    count = len(_members(layout))
    return np.asarray(np.arange(len(layout.x)) + (member - (count - 1) / 2) * 0.7 / count)


def _name_points(panel: Axes, dimension: Dimension, x: Floats, y: Floats, color: str) -> None:
    """The end of a curve, or each of some separate points."""
    shown = np.flatnonzero(np.isfinite(x + y)).tolist()
    for k in shown[-1:] if dimension.numbers else shown[:_MOST_NAMED_POINTS]:
        label = shortened(dimension.labels[dimension.order[k]], 24)
        side = (3, 4) if dimension.numbers or np.sum(y > y[k]) % 2 == 0 else (3, -8)
        panel.annotate(label, (x[k], y[k]), side, textcoords="offset points", size=6.5, c=color)


def _set_up_x(panel: Axes, dimension: Dimension, crowded: bool) -> None:
    if dimension.numbers is None:
        labels = [shortened(label, 28) for label in dimension.labels]
        panel.set_xticks(range(len(labels)), labels)
        panel.set_xlim(-0.5, len(labels) - 0.5)
        panel.grid(axis="x", visible=False)
        slant_long_labels(panel, labels, 32 if crowded else 80)
        return
    numbers = np.sort(dimension.numbers)
    evenly_spaced = np.allclose(np.diff(numbers), numbers[1] - numbers[0], rtol=0.3, atol=0)
    if not evenly_spaced and 0 < style.WORTH_A_LOGARITHM * numbers[0] <= numbers[-1]:
        panel.set_xscale("log")
        panel.autoscale_view()
        style.log_ticks(panel.xaxis)
        steps = np.diff(np.log(numbers))
        if steps.min() >= steps.sum() / (6 if crowded else 12):
            panel.set_xticks(numbers)
            panel.xaxis.set_minor_locator(NullLocator())


def _legend(layout: Arrangement, layers: Sequence[Layer]) -> Iterator[tuple[Line2D, str]]:
    joined = bool(layout.x.numbers)
    if layout.series:
        yield from _series_entries(layout.series, joined)
    for layer in layers:
        if layer.yardstick is not None:
            yield Line2D([], [], **_yardstick(layout, layer.yardstick)), layer.name
        elif len(layers) == 1:
            continue
        elif not layout.series:
            yield Line2D([], [], **_look(0, joined)), layer.name
        elif layout.series.key.startswith("centralized") and joined:
            # The colours name centralized methods, but these curves need not be theirs.
            yield Line2D([], [], color=style.INK), layer.name


def _series_entries(series: Dimension, joined: bool) -> list[tuple[Line2D, str]]:
    return [(Line2D([], [], **_look(k, joined)), series.phrase(k)) for k in range(len(series))]


def _rival_protocols(layout: Arrangement) -> bool:
    """Their references differ only by the timestamps that each happened to deliver."""
    return layout.series is not None and layout.series.key == "protocol.name"


def _members(layout: Arrangement) -> range:
    return range(len(layout.series) if layout.series else 1)


def _in_order(layout: Arrangement, grid: Grid, fixed: dict[int, int], member: int) -> Grid:
    curve = grid[layout.where(fixed, member)]
    return curve[np.newaxis] if layout.across == layout.along else curve[layout.x.order]


def _look(member: int, joined: bool) -> dict[str, Any]:
    line = "-" if joined else "none"
    look = {"color": style.COLORS[member], "marker": style.MARKERS[member], "linestyle": line}
    # All but the first are hollow, so that curves which coincide can still be seen.
    return {**look, "markersize": 5.5, "markerfacecolor": "none"} if member else look


def _yardstick(layout: Arrangement, which: int) -> dict[str, Any]:
    if layout.x.numbers:
        return _YARDSTICK_LINES[which]
    return {"linestyle": "none", **_YARDSTICK_DOTS[which]}


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
