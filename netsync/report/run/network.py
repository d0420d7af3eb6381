"""The network, with each node's error."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from netsync.core.types import Floats, Indices, Mask
from netsync.formats.wording import counted
from netsync.report import style
from netsync.report.content import Chart
from netsync.report.run import history
from netsync.report.run.view import MOST_DRAWN_LINKS, RunView
from netsync.report.wording import shortened

_NEARLY_PI = 2.5
_MOST_LABELLED = 30
_MOST_VECTOR_SHAPES = 5000  # more would make a PDF slow to open
_NODES_PER_CELL = 6
_MOST_CELLS = 300  # along one side


@dataclass(frozen=True, eq=False)
class Shading:
    """What the nodes' colours show: a figure for each set of values."""

    values: Mapping[str, Floats]
    quantity: str  # with its unit
    caption: str
    wraps: bool = False  # the values are angles
    is_error: bool = True  # which an isolated node does not have

    def applies_to(self, view: RunView) -> Mask:
        return ~view.graph.isolated | (not self.is_error)


def network_charts(view: RunView, shading: Shading) -> list[Chart]:
    """The first answer's figure, and the centralized one's on the same scale of colours."""
    limit = max(float(np.abs(values).max()) for values in shading.values.values()) or 1.0
    colors = style.ColorScale(Normalize(-limit, limit), style.DIVERGING)
    if shading.wraps and limit > _NEARLY_PI:  # −π and π are one angle, and get one colour
        colors = style.ColorScale(Normalize(-np.pi, np.pi), style.CYCLIC)
    if view.is_large and view.positions is None:
        caption = " The network is too large to lay out, so the nodes are counted by value."
        count = partial(_draw_histogram, view, shading, (-limit, limit))
        return [Chart("network", "The nodes", shading.caption + caption, count)]

    headings = [
        ("network", "The network", shading.caption + _remarks(view)),
        ("network-centralized", "The centralized answer", "The same, on the same scale."),
    ]
    size = _figure_size(view.positions)
    return [
        Chart(*heading, partial(_draw_network, view, answer, shading, colors), size)
        for heading, answer in zip(headings, shading.values, strict=False)
    ]


def magnitude_chart(
    view: RunView, heading: tuple[str, str, str], values: Floats, quantity: str
) -> Chart:
    """The network, coloured on a scale from zero, so that a small difference looks small."""
    shading = Shading({view.network_name: values}, quantity, "", is_error=False)
    limit = float(np.nanmax(values)) or 1.0
    if view.points is None:
        return Chart(*heading, partial(_draw_histogram, view, shading, (0, limit)))
    colors = style.ColorScale(Normalize(0, limit))
    draw = partial(_draw_network, view, view.network_name, shading, colors)
    return Chart(*heading, draw, _figure_size(view.positions))


def _remarks(view: RunView) -> str:
    remarks = ""
    if view.positions is None:
        remarks += " The network has no positions: it is laid out by hop distance."
    if view.scenario.mobility:
        remarks += " The nodes move: these are their places and links at the end."
    if view.is_large:
        remarks += " Each cell shows the node that lies farthest from zero in it."
    elif len(view.graph.i) > MOST_DRAWN_LINKS:
        remarks += " The links are too many to draw."
    if view.graph.component_count > 1:
        remarks += " Each component is measured on its own, so a small one looks better than it is."
    if lone := int(view.graph.isolated.sum()):
        shown = "left out" if view.is_large else "marked by a cross"
        remarks += f" With nothing to agree with, and {shown}: {counted(lone, 'isolated node')}."
    return remarks


def _figure_size(positions: Floats | None) -> tuple[float, float]:
    """Inches, in the network's own proportions."""
    if positions is None:
        return 5.6, 4.4
    width, height = _sides(positions)
    across = 6.0 if width > 2 * height else 4.4
    return across + 1.2, float(np.clip(across * height / width, 1.8, 4.2)) + 0.35


def _sides(points: Floats) -> Floats:
    """Of a box around the points, with a margin."""
    sides = np.ptp(points, axis=0)
    extent = float(sides.max()) or 1.0
    return np.asarray(np.maximum(sides, 0.12 * extent) + 0.12 * extent)


def _draw_network(
    view: RunView, answer: str, shading: Shading, colors: style.ColorScale, panel: Axes
) -> None:
    points, values, linked = view.points, shading.values[answer], shading.applies_to(view)
    assert points is not None
    (width, height), (x, y) = _sides(points), (points.min(axis=0) + points.max(axis=0)) / 2
    panel.set(xlim=(x - width / 2, x + width / 2), ylim=(y - height / 2, y + height / 2))
    panel.set_aspect("equal")
    panel.set_axis_off()
    panel.set_title(answer, **style.LITERAL)
    if view.is_large:
        _draw_cells(panel, points, np.where(linked, values, np.nan), colors)
    else:
        _draw_links(panel, points, view.drawn_links)
        _draw_nodes(panel, points, colors.mappable.to_rgba(values), linked, view.labels)
    bar = panel.figure.colorbar(colors.mappable, ax=panel, label=shading.quantity, aspect=25)
    bar.ax.grid(False)


def _draw_links(panel: Axes, points: Floats, links: Indices) -> None:
    # The more links a node has, the fainter each must be.
    opacity = float(np.clip(2 * len(points) / max(len(links), 1), 0.04, 0.7))
    width = 0.6 if len(points) < 1000 else 0.25
    lines = LineCollection(list(points[links]), colors=style.GREY, alpha=opacity, linewidths=width)
    lines.set_rasterized(len(links) > _MOST_VECTOR_SHAPES)
    panel.add_collection(lines, autolim=False)


def _draw_nodes(
    panel: Axes, points: Floats, colors: Floats, linked: Mask, labels: list[str]
) -> None:
    panel.apply_aspect()
    side = 72 * np.sqrt(panel.bbox.width * panel.bbox.height) / panel.figure.dpi  # in points
    diameter = float(np.clip(0.36 * side / len(points) ** 0.5, 1.4, 10))
    shared: dict[str, Any] = {
        "s": diameter**2,
        "zorder": 3,
        "rasterized": len(points) > _MOST_VECTOR_SHAPES,
    }
    if not linked.all():
        x, y = points[~linked].T
        crosses = panel.scatter(x, y, marker="x", color=style.ink(), **shared)
        style.show_legend(panel, [(crosses, "Isolated: not synchronized")])
    x, y = points[linked].T
    outline = 0.4 if len(points) < 1000 else 0.05
    panel.scatter(x, y, c=colors[linked], edgecolors="#444444", linewidths=outline, **shared)
    if len(labels) > _MOST_LABELLED:
        return
    above: dict[str, Any] = {"xytext": (0, diameter / 2 + 1.5), "textcoords": "offset points"}
    for label, (x, y) in zip(labels, points, strict=True):
        name = shortened(label, 16)
        panel.annotate(name, (x, y), ha="center", size="x-small", **above, **style.LITERAL)


def _draw_cells(panel: Axes, points: Floats, values: Floats, colors: style.ColorScale) -> None:
    low, sides = points.min(axis=0), np.ptp(points, axis=0)
    sides = np.maximum(sides, 0.02 * (sides.max() or 1))
    cell = sides.max() / min(_MOST_CELLS, (len(points) / _NODES_PER_CELL) ** 0.5)
    shape = np.ceil(sides / cell).astype(int)
    column, row = np.minimum((points - low) / sides * shape, shape - 1).astype(int).T
    highest, lowest = np.full((2, *shape[::-1]), np.nan)
    np.fmax.at(highest, (row, column), values)
    np.fmin.at(lowest, (row, column), values)
    limits = panel.axis()
    panel.imshow(
        np.where(highest > -lowest, highest, lowest),
        cmap=colors.cmap,
        norm=colors.norm,
        origin="lower",
        extent=(low[0], low[0] + sides[0], low[1], low[1] + sides[1]),
        interpolation="nearest",
    )
    panel.axis(limits)


def _draw_histogram(
    view: RunView, shading: Shading, span: tuple[float, float], panel: Axes
) -> None:
    entries: list[tuple[Artist, str]] = []
    for name, values in shading.values.items():
        is_reference = name == view.reference_name
        look = history.reference_look(style.ink()) if is_reference else history.look("C0")
        counts = np.histogram(values[shading.applies_to(view)], 100, span)
        entries.append((panel.stairs(*counts, **look), name))
    panel.set(xlabel=shading.quantity, ylabel="Nodes")
    style.show_legend(panel, entries)
