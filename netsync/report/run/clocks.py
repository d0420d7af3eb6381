"""The figures of a run with running clocks, in units of time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netsync.core.types import Mask
from netsync.core.units import format_time
from netsync.report import style
from netsync.report.content import Plot
from netsync.report.files import read_columns
from netsync.report.run.history import mark_faults, network_name, scale_errors, time_unit
from netsync.report.run.network import network_plot, phase_shading
from netsync.report.run.saved import SavedRun
from netsync.report.wording import Unit

_NETWORK, _WORST = "rms_error_seconds", "max_error_seconds"
_REFERENCE = "centralized_rms_error_seconds"


def clock_plots(run: SavedRun, period: float) -> Iterator[Plot]:
    trace = run.trace(_NETWORK, _WORST, _REFERENCE)
    yield _error_over_time(run, trace)
    if "temperature" in trace:
        yield _temperature(run, trace)
    hops = read_columns(run.folder / "hops.csv", ("hops", _NETWORK, _REFERENCE))
    if len(hops):
        yield _error_by_hops(run, hops)

    in_radians, unit = phase_shading(run), run.unit
    # A node that places its hardware clock too far ahead corrects its time too far back.
    scale = -period / (2 * np.pi * unit.size)
    caption = "Each node's time at the end, less the mean of its component."
    if trace[_WORST].iloc[-1] > period / 4:
        caption += (
            f" Whole periods of {format_time(period)} are not shown, and some are off by more."
        )
    values = {name: scale * errors for name, errors in in_radians.values.items()}
    quantity = f"Error ({unit.name})"
    yield network_plot(run, replace(in_radians, values=values, quantity=quantity, caption=caption))


def _error_over_time(run: SavedRun, trace: pd.DataFrame) -> Plot:
    figure = style.new_figure(5.6, 5.2)
    whole, late = figure.subplots(2)
    clock, warmup = time_unit(run.scenario.duration), run.scenario.measured_from
    _draw_errors(whole, run, trace, np.ones(len(trace), bool), Unit("s"))
    whole.axvspan(0, warmup / clock.size, color=style.GREY, alpha=0.1, linewidth=0)
    whole.set(ylabel="Error")
    scale_errors(whole, trace[[_NETWORK, _WORST, _REFERENCE]].to_numpy(float).ravel())
    whole.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: format_time(seconds)))
    mark_faults(whole, run.scenario, clock)

    _draw_after_warmup(late, run, trace)
    late.set_title("After the warm-up")
    style.label_lines(figure, whole)
    caption = (
        "Each node's time less the mean of its component: the RMS over nodes, and the worst. "
        "The warm-up is shaded; the tables cover the time after it."
    )
    return Plot("error-over-time", "Error over time", caption, figure)


def _temperature(run: SavedRun, trace: pd.DataFrame) -> Plot:
    figure = style.new_figure(5.6, 4.6)
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    late = trace[trace["time"] > run.scenario.measured_from]
    clock = time_unit(run.scenario.duration)
    above.plot(late["time"] / clock.size, late["temperature"], color=style.COLORS[1])
    above.set_ylabel("Temperature (°C)")
    _draw_after_warmup(below, run, trace)
    style.label_lines(figure, below)
    figure.align_ylabels()
    caption = "The temperature that all clocks are at, and the error, after the warm-up."
    return Plot("temperature", "Error and temperature", caption, figure)


def _draw_after_warmup(panel: Axes, run: SavedRun, trace: pd.DataFrame) -> None:
    late = (trace["time"] > run.scenario.measured_from).to_numpy()
    _draw_errors(panel, run, trace, late, run.unit)
    panel.set_ylabel(f"Error ({run.unit.name})")
    style.fit_scale(panel, "y", trace[[_NETWORK, _WORST, _REFERENCE]][late].to_numpy(float).ravel())
    panel.set_xlim(panel.get_xlim())  # a fault of the warm-up must not widen it
    mark_faults(panel, run.scenario, time_unit(run.scenario.duration), named=False)


def _draw_errors(panel: Axes, run: SavedRun, trace: pd.DataFrame, rows: Mask, unit: Unit) -> None:
    clock = time_unit(run.scenario.duration)
    time, errors = trace["time"][rows] / clock.size, trace[rows] / unit.size
    thin: dict[str, Any] = {"linewidth": 0.9, "marker": "o" if rows.sum() < 10 else ""}
    panel.plot(time, errors[_NETWORK], label=network_name(run), **style.DECENTRALIZED, **thin)
    panel.plot(time, errors[_WORST], label="Its worst node", c=style.COLORS[5], zorder=1.9, **thin)
    panel.plot(time, errors[_REFERENCE], label="Centralized", color=style.INK, **thin)
    panel.set(xlabel=f"Time ({clock.name})", xmargin=0.01)


def _error_by_hops(run: SavedRun, hops: pd.DataFrame) -> Plot:
    figure = style.new_figure()
    panel = figure.subplots()
    errors, marker = hops[[_NETWORK, _REFERENCE]] / run.unit.size, "o" if len(hops) < 60 else ""
    name = network_name(run)
    panel.plot(hops["hops"], errors[_NETWORK], marker=marker, label=name, **style.DECENTRALIZED)
    dot = "." if marker else ""
    panel.plot(
        hops["hops"], errors[_REFERENCE], marker=dot, label="Centralized", **style.CENTRALIZED
    )
    panel.set(xlabel="Hops from the first node", ylabel=f"RMS error ({run.unit.name})")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.fit_scale(panel, "y", errors.to_numpy(float).ravel())
    if panel.get_yscale() == "linear":
        panel.set_ylim(bottom=0)
    style.label_lines(figure, panel)
    caption = (
        "Each node's time less that of its component's first living node, after the warm-up. "
        "That node is the root of ftsp and pulsesync."
    )
    return Plot("error-by-hops", "Error by hop distance", caption, figure)
