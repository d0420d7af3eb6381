"""A figure of a sweep over two varied keys at once."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.curves import Scale, label_axes, slant_long_labels
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.saved import Grid
from netsync.report.wording import number, shortened

_MOST_TICKS = 12


def heat_map(layout: Arrangement, grid: Grid, title: str, scale: Scale) -> Figure:
    columns, rows = layout.x, layout.series
    assert rows is not None
    colors = color_scale(grid.value, scale)
    figure, panels = style.new_panels(len(layout.panels()))
    crowded = len(panels) > 1
    for panel, (heading, fixed) in zip(panels, layout.panels(), strict=True):
        lines = [grid[layout.where(fixed, row)][columns.order] for row in rows.order]
        values = np.ma.masked_invalid([line.value for line in lines])
        panel.grid(False)
        panel.pcolormesh(values, cmap=colors.cmap, norm=colors.norm)
        panel.set_title(heading)
        panel.set_yticks(*_ticks(rows))
        panel.set_xticks(*_ticks(columns))
        slant_long_labels(panel, _ticks(columns)[1], 28 if crowded else 65)
        roomy = len(columns) <= (5 if crowded else 10) and len(rows) <= 12
        for row, line in enumerate(lines):
            _write_cells(panel, row, line, colors, scale if roomy else None)
    label_axes(figure, panels, columns.title, rows.title)
    colors.add_bar(figure, panels, title)
    return figure


def color_scale(values: Floats, scale: Scale) -> style.ColorScale:
    known = values[np.isfinite(values)]
    norm = Normalize(0, 1)
    if scale != "share" and known.any():
        # Past a millionfold, the smallest is the rounding error of a noiseless run.
        wide = 10 * known.min() < known.max() < 1e6 * known.min()
        norm = (LogNorm if wide else Normalize)(known.min(), known.max())
    return style.ColorScale(norm, percent=scale == "share")


def _ticks(dimension: Dimension) -> tuple[list[float], list[str]]:
    shown = list(enumerate(dimension.order))[:: -(-len(dimension) // _MOST_TICKS)]
    return [k + 0.5 for k, _ in shown], [shortened(dimension.labels[at], 24) for _, at in shown]


def _write_cells(
    panel: Axes, row: int, line: Grid, colors: style.ColorScale, scale: Scale | None
) -> None:
    """Each cell's value where there is room, and a star where it lacks some runs."""
    for column, value in enumerate(line.value.tolist()):
        text = "*" * bool(line.incomplete[column])
        if scale and np.isfinite(value):
            text = (f"{value:.0%}" if scale == "share" else number(value, 2)) + text
        if text:
            dark = np.isfinite(value) and colors.norm(value) < 0.55
            color = "white" if dark else "black"
            panel.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=6.5, c=color)
