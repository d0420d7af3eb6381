"""The figure of a sweep that varies nothing: how the error spreads over its trials."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import PercentFormatter

from netsync.report import style
from netsync.report.content import Plot
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import SavedSweep
from netsync.report.wording import RADIANS


def trial_plot(sweep: SavedSweep, measures: Measures) -> Iterator[Plot]:
    field = "rms_error" if measures.unit == RADIANS else "rms_error_seconds"
    curves = {
        name: (sweep.column(f"{name.lower()}.{field}") / measures.unit.size, look)
        for name, look in (
            ("Decentralized", style.DECENTRALIZED),
            ("Centralized", style.CENTRALIZED),
        )
    }
    title = measures.error_title
    if not measures.centralized.exists:
        distance = sweep.column("decentralized.distance_to_centralized")
        curves = {"Decentralized": (distance, style.DECENTRALIZED)}
        title = "RMS distance from the centralized answer (rad)"
    everything = np.concatenate([values for values, _ in curves.values()])
    if np.isnan(everything).all():
        return

    figure = style.new_figure()
    panel = figure.subplots()
    for name, (values, look) in curves.items():
        if len(known := values[~np.isnan(values)]):
            panel.ecdf(known, label=name, **look)
    if measures.bound.exists and not measures.bound.incomplete:
        panel.axvline(float(measures.bound.value), label=style.BOUND_NAME, **style.BOUND)
    panel.set(xlabel=title, ylabel="Runs at or below")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    style.fit_scale(panel, "x", everything)
    style.label_lines(figure, panel)
    yield Plot("accuracy", "Accuracy", "How the error spreads over the runs that finished.", figure)
