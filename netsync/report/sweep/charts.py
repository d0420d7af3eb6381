"""Choosing a sweep's figures by what it varied and what it measured."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from netsync.report.style import BOUND_NAME
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.chart import SweepChart
from netsync.report.sweep.curves import Curves, Layer
from netsync.report.sweep.heat_maps import heat_map
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.power import power_chart
from netsync.report.sweep.saved import Estimates, SavedSweep
from netsync.report.sweep.target import Assessment
from netsync.report.sweep.trade_off import TradeOff
from netsync.report.sweep.trials import trial_charts
from netsync.report.wording import Unit

_SETTLE_TITLE = "Broadcasts per node until settled"


def sweep_charts(
    sweep: SavedSweep, measures: Measures, target: Assessment | None, time_unit: Unit | None
) -> list[SweepChart]:
    """The most telling first."""
    if not sweep.dimensions:
        return list(trial_charts(sweep, measures))
    layout = Arrangement.for_curves(sweep.dimensions)
    charts = [
        curves.chart(name, title, caption)
        for name, title, caption, curves in _curves(layout, measures)
        if np.isfinite(curves.main.estimates.value).any()
    ]
    if measures.decentralized.exists:
        charts.append(_messages(layout.for_points(), measures))
        if (measures.power.exists or measures.traffic_power.exists) and (
            target or measures.has_clocks
        ):
            power = power_chart(layout.for_points(), measures, target, time_unit)
            charts.insert(0 if target else len(charts), power)
    if plane := Arrangement.for_heat_maps(sweep.dimensions):
        charts += _heat_maps(plane, measures)
    return charts


def _curves(layout: Arrangement, measures: Measures) -> Iterator[tuple[str, str, str, Curves]]:
    yield "accuracy", "Accuracy", *_accuracy(layout, measures)
    yield (
        "error-ratio",
        "Decentralized against centralized",
        "The network's RMS error over that of the centralized answer in the same runs.",
        Curves(layout, Layer("", measures.ratio), "Decentralized ÷ centralized error", "ratio"),
    )
    yield (
        "settling",
        "Messages until settled",
        "The median over trials, in which a run that never settled counts as the slowest. "
        "An arrow above the panel marks a setting where half or more never did.",
        Curves(layout, Layer("", measures.settle_broadcasts), _SETTLE_TITLE),
    )
    if not measures.distance.exists or measures.decentralized_certified.exists:
        main, *others = _answers(measures.decentralized_certified, measures.centralized_certified)
        yield (
            "certified",
            "Share certified",
            "How often the answer was proven to be the global optimum.",
            Curves(layout, main, "Runs certified", "share", others),
        )


def _accuracy(layout: Arrangement, measures: Measures) -> tuple[str, Curves]:
    simulated = measures.distance.exists
    if measures.centralized.exists:
        main, *others = _answers(measures.decentralized, measures.centralized)
        if (measures.bound.used == measures.bound.runs).any() and measures.bound.exists:
            others.append(Layer(BOUND_NAME, measures.bound))
        caption = "The root of the mean squared error over nodes and trials."
        caption += " Coloured markers are the network's own answer." * simulated
        return caption, Curves(layout, main, measures.error_title, "size", others, measures.unit)
    if simulated:
        caption = "The truth is unknown, so this is the distance from the centralized answer."
        return caption, Curves(layout, Layer("", measures.distance), "RMS distance (rad)")
    caption = "The truth is unknown, so this is the mean cost of the centralized answer."
    return caption, Curves(layout, Layer("", measures.cost), "Cost")


def _answers(decentralized: Estimates, centralized: Estimates) -> list[Layer]:
    layers = [Layer("Decentralized", decentralized), Layer("Centralized", centralized)]
    return layers if decentralized.exists else layers[1:]


def _messages(layout: Arrangement, measures: Measures) -> SweepChart:
    spent, x_label = measures.bytes_per_node, measures.bytes_title.replace("Bytes", "Bytes sent")
    caption = "The bytes are the protocol's own, without the frames' overhead."
    lengths_differ = any(
        each.key in ("duration", "protocol.interval") for each in layout.dimensions
    )
    if np.isfinite(measures.settle_broadcasts.value).any() and not lengths_differ:
        waits, x_label = measures.settle_broadcasts, f"{_SETTLE_TITLE} (median)"
        ended = np.isfinite(waits.value)
        spent = replace(
            waits,
            value=np.where(ended, waits.value, measures.broadcasts_per_node.value),
            high=np.where(ended, waits.high, np.inf),
        )
        caption = "Lower and further left is better."
        if np.isinf(spent.high).any():
            caption += (
                " An arrow means that it may take more than the runs lasted. Where half or more "
                "never settled, the point stands at the broadcasts of the whole run."
            )
    points = TradeOff(layout, spent, measures.decentralized)

    def draw(axes: Axes, panel: int) -> None:
        points.draw(axes, panel)
        points.name_points(axes, panel)

    return SweepChart(
        name="messages",
        title="Accuracy against messages",
        caption=caption + points.reading_aid() + layout.omission,
        x_label=x_label,
        y_label=measures.error_title,
        error_axis=("y", measures.unit),
        headings=layout.headings,
        draw_data=draw,
        legend=points.legend,
    )


def _heat_maps(layout: Arrangement, measures: Measures) -> Iterator[SweepChart]:
    errors = _answers(measures.decentralized, measures.centralized)[0]
    if errors.estimates.exists:
        yield heat_map(layout, "accuracy", errors, measures.error_title, "size")
    certified = _answers(measures.decentralized_certified, measures.centralized_certified)[0]
    if certified.estimates.exists and not measures.has_clocks:
        yield heat_map(layout, "certified", certified, "Runs certified", "share")
