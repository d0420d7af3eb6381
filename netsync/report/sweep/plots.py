"""Choosing a sweep's figures by what it varied and what it measured."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netsync.report.content import Plot
from netsync.report.style import BOUND_NAME
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.curves import Layer, Scale, curves, has_bands, trade_off
from netsync.report.sweep.heat_maps import heat_map
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import Grid, SavedSweep
from netsync.report.sweep.trials import trial_plot

_SETTLE_TITLE = "Broadcasts per node until settled"


def sweep_plots(sweep: SavedSweep, measures: Measures) -> Iterator[Plot]:
    if not sweep.dimensions:
        yield from trial_plot(sweep, measures)
        return
    layout = Arrangement.for_curves(sweep.dimensions)
    for name, title, caption, layers, axis_title, scale in _curves(measures):
        if np.isfinite(layers[0].grid.value).any():
            caption += _reading_aid(layers[0].grid, has_bands(layout, scale)) + layout.omission
            yield Plot(name, title, caption, curves(layout, layers, axis_title, scale))
    yield from _messages(layout.for_points(), measures)
    if plane := Arrangement.for_heat_maps(sweep.dimensions):
        yield from _heat_maps(plane, measures)


def _curves(measures: Measures) -> Iterator[tuple[str, str, str, list[Layer], str, Scale]]:
    simulated = measures.distance.exists
    yield _accuracy(measures, simulated)
    yield (
        "error-ratio",
        "Decentralized against centralized",
        "The network's RMS error over that of the centralized answer in the same runs.",
        [Layer("", measures.ratio)],
        "Decentralized ÷ centralized error",
        "ratio",
    )
    yield (
        "settling",
        "Messages until settled",
        "The median over trials, in which a run that never settled counts as the slowest. "
        "An arrow above the panel marks a setting where half or more never did.",
        [Layer("", measures.settle_broadcasts)],
        _SETTLE_TITLE,
        "size",
    )
    if not simulated or measures.decentralized_certified.exists:
        yield (
            "certified",
            "Share certified",
            "How often the answer was proven to be the global optimum.",
            _both(measures.decentralized_certified, measures.centralized_certified),
            "Runs certified",
            "share",
        )


def _accuracy(measures: Measures, simulated: bool) -> tuple[str, str, str, list[Layer], str, Scale]:
    if measures.centralized.exists:
        layers = _both(measures.decentralized, measures.centralized)
        caption = "The root of the mean squared error over nodes and trials."
        if simulated:
            caption += " Coloured markers are the network's own answer."
        bound = Layer(BOUND_NAME, measures.bound, yardstick=1)
        return "accuracy", "Accuracy", caption, [*layers, bound], measures.error_title, "size"
    if simulated:
        caption = "The truth is unknown, so this is the distance from the centralized answer."
        layer, title = Layer("", measures.distance), "RMS distance (rad)"
    else:
        caption = "The truth is unknown, so this is the mean cost of the centralized answer."
        layer, title = Layer("", measures.cost), "Cost"
    return "accuracy", "Accuracy", caption, [layer], title, "size"


def _both(decentralized: Grid, centralized: Grid) -> list[Layer]:
    if not decentralized.exists:
        return [Layer("Centralized", centralized)]
    return [Layer("Decentralized", decentralized), Layer("Centralized", centralized, yardstick=0)]


def _reading_aid(grid: Grid, bands: bool) -> str:
    aid = ""
    if np.isfinite(grid.low).any():
        aid += f" {'Bands' if bands else 'Bars'} are 95% confidence intervals."
    if grid.incomplete.any():
        aid += " A fraction such as 7/10 says how many of a point's runs have the figure."
    if np.isnan(grid.value).any():
        aid += " A setting in which no run has the figure has no point."
    return aid


def _messages(layout: Arrangement, measures: Measures) -> Iterator[Plot]:
    if not measures.decentralized.exists:
        return
    spent, title = measures.bytes_per_node, "Bytes sent per node"
    caption = "The bytes are the protocol's own, over the whole run."
    lengths_differ = any(
        each.key in ("duration", "protocol.interval") for each in layout.dimensions
    )
    if np.isfinite(measures.settle_broadcasts.value).any() and not lengths_differ:
        waits, title = measures.settle_broadcasts, f"{_SETTLE_TITLE} (median)"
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
    if layout.x.numbers and layout.along != layout.across:
        caption += f" Along a curve, this varies: {layout.x.title}. Its highest value is written."
    figure = trade_off(layout, spent, measures.decentralized, (title, measures.error_title))
    yield Plot("messages", "Accuracy against messages", caption + layout.omission, figure)


def _heat_maps(layout: Arrangement, measures: Measures) -> Iterator[Plot]:
    maps: list[tuple[str, str, list[Layer], Scale]] = [
        (
            "accuracy",
            measures.error_title,
            _both(measures.decentralized, measures.centralized),
            "size",
        ),
        (
            "certified",
            "Runs certified",
            _both(measures.decentralized_certified, measures.centralized_certified),
            "share",
        ),
    ]
    for name, title, (layer, *_), scale in maps:
        if layer.grid.exists:
            caption = f"{title}, of the {layer.name.lower()} answer."
            caption += " A star marks a cell where some runs failed." * bool(
                layer.grid.incomplete.any()
            )
            figure = heat_map(layout, layer.grid, f"{title}, {layer.name.lower()}", scale)
            yield Plot(f"{name}-map", f"Map: {title}", caption + layout.omission, figure)
