"""The network, with each node's error."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from netsync.core.phases import wrap
from netsync.core.types import Floats, Indices
from netsync.report import style
from netsync.report.content import Plot
from netsync.report.run.saved import MOST_DRAWN_LINKS, SavedRun
from netsync.report.wording import shortened

_MOST_LABELLED = 30
_MOST_VECTOR_SHAPES = 5000  # more would make a PDF slow to open
_NODES_PER_CELL = 6
_MOST_CELLS = 300  # along one side


@dataclass(frozen=True, eq=False)
class Shading:
    """What the nodes' colours show: a panel for each set of values."""

    values: Mapping[str, Floats]
    quantity: str  # with its unit
    caption: str
    cyclic: bool = False


def phase_shading(run: SavedRun) -> Shading:
    answers = {name: run.phases(name.lower()) for name in ("Decentralized", "Centralized")}
    known = {name: phases for name, phases in answers.items() if phases is not None}
    if (truth := run.phases("truth")) is not None:
        errors = {name: run.errors(phases, truth) for name, phases in known.items()}
        caption = "Each node's error at the end, with the common rotation taken out."
        return Shading(errors, "Error (rad)", caption)
    if "Decentralized" in known:
        apart = run.errors(known["Decentralized"], known["Centralized"])
        caption = "The truth is unknown, so this is each node's distance from the other answer."
        return Shading({"Decentralized minus centralized": apart}, "Difference (rad)", caption)
    phases = {"Centralized": wrap(known["Centralized"])}
    caption = "The truth is unknown, so this is each node's estimated phase."
    return Shading(phases, "Phase (rad)", caption, cyclic=True)


def network_plot(run: SavedRun, shading: Shading) -> Plot:
    limit = max(float(np.abs(values).max()) for values in shading.values.values()) or 1.0
    colors = style.ColorScale(Normalize(-limit, limit), style.DIVERGING)
    if shading.cyclic:
        colors = style.ColorScale(Normalize(-np.pi, np.pi), style.CYCLIC)
    if (points := run.points) is None:
        caption = " The network is too large to lay out, so the nodes are counted by value."
        return Plot("network", "The nodes", shading.caption + caption, _histogram(shading, limit))

    figure, panels, inches = _canvas(points, len(shading.values))
    for panel, (name, values) in zip(panels, shading.values.items(), strict=True):
        panel.set_title(name)
        if run.is_large:
            _draw_cells(panel, points, values, colors)
        else:
            _draw_links(panel, points, run.drawn_links)
            _draw_nodes(panel, points, colors.mappable.to_rgba(values), run.labels, inches)
    colors.add_bar(figure, panels, shading.quantity)

    caption = shading.caption
    if run.positions is None:
        caption += " The network has no positions: it is laid out by hop distance."
    if run.is_large:
        caption += " Each cell shows the node that lies farthest from zero in it."
    elif run.summary.links > MOST_DRAWN_LINKS:
        caption += " The links are too many to draw."
    return Plot("network", "The network", caption, figure)


def _canvas(points: Floats, count: int) -> tuple[Figure, list[Axes], float]:
    """Panels in the network's own proportions, and the side of a square of one panel's area."""
    low, high = points.min(axis=0), points.max(axis=0)
    extent = float((high - low).max()) or 1.0
    width, height = np.maximum(high - low, 0.12 * extent) + 0.12 * extent
    stacked = width > 2 * height
    across = 6.0 if stacked else min(4.4, 6.0 / count)
    tall = min(4.2, across * height / width)
    rows, columns = (count, 1) if stacked else (1, count)
    figure = style.new_figure(columns * across + 1.2, max(2.0, rows * (tall + 0.35)))
    panels = list(
        figure.subplots(rows, columns, squeeze=False, gridspec_kw={"wspace": 0.08}).ravel()
    )
    x, y = (low + high) / 2
    for panel in panels:
        panel.set(xlim=(x - width / 2, x + width / 2), ylim=(y - height / 2, y + height / 2))
        panel.set_aspect("equal")
        panel.set_axis_off()
    return figure, panels, float(tall * (width / height) ** 0.5)


def _draw_links(panel: Axes, points: Floats, links: Indices) -> None:
    # The more links a node has, the fainter each must be.
    opacity = float(np.clip(2 * len(points) / max(len(links), 1), 0.04, 0.7))
    width = 0.6 if len(points) < 1000 else 0.25
    lines = LineCollection(list(points[links]), colors=style.GREY, alpha=opacity, linewidths=width)
    lines.set_rasterized(len(links) > _MOST_VECTOR_SHAPES)
    panel.add_collection(lines, autolim=False)


def _draw_nodes(
    panel: Axes, points: Floats, colors: Floats, labels: list[str], inches: float
) -> None:
    diameter = float(np.clip(0.33 * 72 * inches / len(points) ** 0.5, 1.4, 9))
    panel.scatter(
        points[:, 0],
        points[:, 1],
        s=diameter**2,
        c=colors,
        edgecolors="#444444",
        linewidths=0.4 if len(points) < 1000 else 0.05,
        zorder=3,
        rasterized=len(points) > _MOST_VECTOR_SHAPES,
    )
    for label, (x, y) in zip(labels, points, strict=True) if len(labels) <= _MOST_LABELLED else ():
        offset = (0, diameter / 2 + 1.5)
        panel.annotate(
            shortened(label, 16), (x, y), offset, textcoords="offset points", ha="center", size=6
        )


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


def _histogram(shading: Shading, limit: float) -> Figure:
    figure = style.new_figure()
    panel = figure.subplots()
    entries = []
    for name, values in shading.values.items():
        look = style.CENTRALIZED if name == "Centralized" else style.DECENTRALIZED
        entries.append((panel.stairs(*np.histogram(values, 100, (-limit, limit)), **look), name))
    panel.set(xlabel=shading.quantity, ylabel="Nodes")
    style.add_legend(figure, entries)
    return figure
