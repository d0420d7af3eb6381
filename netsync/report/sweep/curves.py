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

Scale = Literal["size", "share"]

_MOST_TICKS = 8
_WORTH_A_LOGARITHM = 8  # the ratio of the largest value to the smallest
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
    for panel, (heading, fixed) in zip(panels, layout.panels(), strict=True):
        panel.set_title(heading)
        for layer in layers:
            _draw_layer(panel, layout, fixed, layer)
        _set_up_x(panel, layout.x, crowded=len(panels) > 1)
    if scale == "share":
        panels[0].set_ylim(-0.04, 1.08)
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    else:
        fit_scale(panels[0], "y", np.concatenate([np.ravel(each.grid.value) for each in layers]))
    label_axes(figure, panels, layout.x.title, title)
    if entries := list(_legend(layout, layers)):
        style.add_legend(figure, entries)
    return figure


def trade_off(layout: Arrangement, cost: Grid, error: Grid, titles: tuple[str, str]) -> Figure:
    """Each setting as a point: what it spent, and how accurate it was."""
    if layout.series is None and layout.x.numbers is None and len(layout.x) <= len(style.COLORS):
        layout = Arrangement(layout.dimensions, layout.along, layout.along)
    figure, panels = style.new_panels(len(layout.panels()))
    for panel, (heading, fixed) in zip(panels, layout.panels(), strict=True):
        panel.set_title(heading)
        if panel is not panels[0]:
            panel.sharex(panels[0])
        for member in _members(layout):
            x, y = (_in_order(layout, grid, fixed, member) for grid in (cost, error))
            look = _look(member, joined=bool(layout.x.numbers))
            panel.plot(_finite(x.value), y.value, linewidth=0.8, **look)
            bars = {"color": look["color"], "linewidth": 0.6, "alpha": 0.5}
            panel.vlines(_finite(x.value), y.low, y.high, **bars)
            panel.hlines(y.value, _finite(x.low), _finite(x.high), **bars)
            if layout.across != layout.along:
                _name_points(panel, layout.x, _finite(x.value), y.value)
    fit_scale(panels[0], "x", cost.value)
    fit_scale(panels[0], "y", error.value)
    label_axes(figure, panels, *titles)
    if layout.series:
        style.add_legend(figure, _series_entries(layout.series, joined=False))
    return figure


def fit_scale(panel: Axes, axis: Literal["x", "y"], values: Floats) -> None:
    values = values[np.isfinite(values)]
    if len(values) and 0 < _WORTH_A_LOGARITHM * values.min() <= values.max():
        panel.set(**{f"{axis}scale": "log"})
        panel.autoscale_view()
        style.log_ticks(getattr(panel, f"{axis}axis"))
    else:
        panel.ticklabel_format(axis=axis, useOffset=False)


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
    members = _members(layout)
    grids = [_in_order(layout, layer.grid, fixed, member) for member in members]
    # Protocols that face one world share one centralized curve.
    shared = all(np.allclose(g.value, grids[0].value, 1e-9, 0, equal_nan=True) for g in grids)
    for member, grid in zip(members, grids, strict=True):
        if layout.x.numbers:
            x = np.sort(layout.x.numbers)
        else:
            x = np.arange(len(layout.x)) + (member - members[-1] / 2) * 0.7 / len(members)
        if layer.yardstick is None:
            _draw_estimates(panel, x, grid, member, joined=bool(layout.x.numbers))
            _mark_gaps(panel, x, grid, member)
        elif not (shared and member and layout.x.numbers):
            look = _yardstick(layout, layer.yardstick)
            if layout.x.numbers and not shared:
                look = {**look, "color": style.COLORS[member], "linewidth": 0.9}
            # A bound that some runs lack would be the mean of the easy ones.
            whole = grid.used == grid.runs if layer.name == style.BOUND_NAME else True
            panel.plot(x, np.where(whole, grid.value, np.nan), zorder=4, **look)


def _draw_estimates(panel: Axes, x: Floats, grid: Grid, member: int, joined: bool) -> None:
    value, low, high = _finite(grid.value), _finite(grid.low), _finite(grid.high)
    look = _look(member, joined)
    panel.plot(x, value, zorder=3, **look)
    if joined:
        panel.fill_between(x, low, high, color=look["color"], alpha=0.16, linewidth=0)
    else:
        panel.vlines(x, low, high, color=look["color"], linewidth=1)


def _mark_gaps(panel: Axes, x: Floats, grid: Grid, member: int) -> None:
    """Say how many runs a point stands on, where that is not all of them."""
    color = style.COLORS[member]
    for k in np.flatnonzero(grid.incomplete):
        text = f"{grid.used[k]:.0f}/{grid.runs[k]}"
        look: dict[str, Any] = {"textcoords": "offset points", "fontsize": 6.5, "color": color}
        if np.isfinite(grid.value[k]):
            panel.annotate(text, (x[k], grid.value[k]), (3, 3), **look)
        else:
            edge = panel.get_xaxis_transform()
            drop = (0, -7 - 8 * member)
            panel.annotate(f"↑{text}", (x[k], 1), drop, xycoords=edge, ha="center", **look)
            panel.update_datalim([(x[k], 1)], updatey=False)


def _name_points(panel: Axes, dimension: Dimension, x: Floats, y: Floats) -> None:
    """Both ends of a curve, or each of a few separate points."""
    shown = np.flatnonzero(np.isfinite(x + y)).tolist()
    if dimension.numbers or len(shown) > _MOST_TICKS:
        shown = sorted({*shown[:1], *shown[-1:]})
    for k in shown:
        label = shortened(dimension.labels[dimension.order[k]], 24)
        panel.annotate(label, (x[k], y[k]), (4, 3), textcoords="offset points", fontsize=6.5)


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
    if not evenly_spaced and 0 < _WORTH_A_LOGARITHM * numbers[0] <= numbers[-1]:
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
        elif not layout.series and len(layers) > 1:
            yield Line2D([], [], **_look(0, joined)), layer.name


def _series_entries(series: Dimension, joined: bool) -> list[tuple[Line2D, str]]:
    return [(Line2D([], [], **_look(k, joined)), series.phrase(k)) for k in range(len(series))]


def _members(layout: Arrangement) -> range:
    return range(len(layout.series) if layout.series else 1)


def _in_order(layout: Arrangement, grid: Grid, fixed: dict[int, int], member: int) -> Grid:
    curve = grid[layout.where(fixed, member)]
    return curve[np.newaxis] if layout.across == layout.along else curve[layout.x.order]


def _look(member: int, joined: bool) -> dict[str, Any]:
    line = "-" if joined else "none"
    return {"color": style.COLORS[member], "marker": style.MARKERS[member], "linestyle": line}


def _yardstick(layout: Arrangement, which: int) -> dict[str, Any]:
    if layout.x.numbers:
        return _YARDSTICK_LINES[which]
    return {"linestyle": "none", **_YARDSTICK_DOTS[which]}


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
