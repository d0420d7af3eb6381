"""The figure of a sweep that varies nothing: how the error spreads over its trials."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from netsync.report import style
from netsync.report.sweep import marks
from netsync.report.sweep.chart import SweepChart
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import SavedSweep


def trial_charts(sweep: SavedSweep, measures: Measures) -> Iterator[SweepChart]:
    field = "rms_error_seconds" if measures.has_clocks else "rms_error"
    errors = {
        name: sweep.column(f"{name.lower()}.{field}") / measures.unit.size
        for name in ("Decentralized", "Centralized")
    }
    x_label = measures.error_title
    caption = "How the error spreads over the runs that finished."
    if not measures.centralized.exists:
        errors = {"Decentralized": sweep.column("decentralized.distance_to_centralized")}
        x_label = "RMS distance from the centralized answer (rad)"
    if sweep.starting_up.any() and not sweep.starting_up.all():
        errors = {name: values[~sweep.starting_up] for name, values in errors.items()}
        caption += " Those that were still starting up are left out."
    errors = {name: x[~np.isnan(x)] for name, x in errors.items() if not np.isnan(x).all()}
    has_bound = measures.bound.exists and not measures.bound.incomplete

    def draw(axes: Axes, panel: int) -> None:
        for name, values in errors.items():
            axes.ecdf(values, **_look(name))
        if has_bound:
            axes.axvline(float(measures.bound.value), **_look(style.BOUND_NAME))
        axes.set_ylim(-0.04, 1.04)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        style.fit_scale(axes, "x", np.concatenate(list(errors.values())))

    if errors:
        names = [*errors, *[style.BOUND_NAME] * has_bound]
        yield SweepChart(
            name="accuracy",
            title="Accuracy",
            caption=caption,
            x_label=x_label,
            y_label="Runs at or below",
            error_axis=("x", measures.unit),
            draw_data=draw,
            legend=lambda: [(Line2D([], [], **_look(name)), name) for name in names],
        )


def _look(name: str) -> dict[str, Any]:
    if name == "Decentralized":
        return {"color": marks.color(0)}
    if name == "Centralized":
        return {"color": style.ink(), "linestyle": style.DASHED}
    return {"color": style.GREY, "linestyle": style.DOTTED}
