"""A figure of a sweep over two varied keys at once."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.sweep import marks
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.chart import SweepChart
from netsync.report.sweep.curves import Layer
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.marks import Scale
from netsync.report.sweep.saved import Estimates
from netsync.report.wording import number, shortened

_MOST_TICKS = 12


def heat_map(layout: Arrangement, name: str, layer: Layer, title: str, scale: Scale) -> SweepChart:
    assert layout.series is not None
    estimates, answer = layer.estimates, layer.name.lower()
    caption = f"{title}, of the {answer} answer."
    if estimates.incomplete.any():
        caption += " A star marks a cell where some runs failed."
    if estimates.starting_up.any():
        caption += " A cross marks a setting that was still starting up."
    colors = color_scale(estimates.steady_or_all.value, scale)
    return SweepChart(
        name=f"{name}-map",
        title=f"Map: {title}",
        caption=caption + layout.omission,
        x_label=layout.x.title,
        y_label=layout.series.title,
        headings=layout.headings,
        draw_data=partial(_draw, layout, estimates, colors, scale),
        color_bar=(colors, f"{title}, {answer}"),
    )


def color_scale(values: Floats, scale: Scale) -> style.ColorScale:
    known = values[np.isfinite(values)]
    norm = Normalize(0, 1)
    if scale != "share" and known.any():
        # Past a millionfold, the smallest is the rounding error of a noiseless run.
        wide = 10 * known.min() < known.max() < 1e6 * known.min()
        norm = (LogNorm if wide else Normalize)(known.min(), known.max())
    return style.ColorScale(norm, percent=scale == "share")


def _draw(
    layout: Arrangement,
    estimates: Estimates,
    colors: style.ColorScale,
    scale: Scale,
    axes: Axes,
    panel: int,
) -> None:
    columns, rows, crowded = layout.x, layout.series, len(layout.headings) > 1
    assert rows is not None
    curves = layout.curves(estimates.steady_or_all, panel)
    lines = [curves[row] for row in rows.order]
    axes.grid(False)
    values = np.ma.masked_invalid([line.value for line in lines])
    axes.pcolormesh(values, cmap=colors.cmap, norm=colors.norm)
    marks.set_heading(axes, layout.headings[panel])
    marks.set_names(axes, "y", *_ticks(rows))
    marks.set_names(axes, "x", *_ticks(columns))
    marks.slant_long_labels(axes, _ticks(columns)[1], 28 if crowded else 65)
    roomy = len(columns) <= (5 if crowded else 10) and len(rows) <= 12
    for row, line in enumerate(lines):
        _write_cells(axes, row, line, colors, scale if roomy else None)


def _ticks(dimension: Dimension) -> tuple[list[float], list[str]]:
    shown = list(enumerate(dimension.order))[:: -(-len(dimension) // _MOST_TICKS)]
    return [k + 0.5 for k, _ in shown], [shortened(dimension.labels[at], 24) for _, at in shown]


def _write_cells(
    axes: Axes, row: int, line: Estimates, colors: style.ColorScale, scale: Scale | None
) -> None:
    """Each cell's value where there is room, and a star where it lacks some runs."""
    for column, value in enumerate(line.value.tolist()):
        text, ink = "×" if line.starting_up[column] else "*" * bool(line.incomplete[column]), None
        if np.isfinite(value):
            ink = "white" if colors.norm(value) < 0.55 else "black"
            if scale:
                text = (f"{value:.0%}" if scale == "share" else number(value, 2)) + text
        if text:
            place = column + 0.5, row + 0.5
            axes.text(*place, text, ha="center", va="center", size="x-small", c=ink or style.ink())
