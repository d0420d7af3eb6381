"""A run's error over time."""

import numpy as np
from matplotlib.axes import Axes

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.content import Plot
from netsync.report.run.saved import SavedRun
from netsync.report.wording import Unit, shortened
from netsync.scenario.scenario import Scenario

_MOST_NAMED_FAULTS = 8
_DEPTH = 1e-3  # how far below the error the distance between the answers is followed


def error_over_time(run: SavedRun) -> Plot:
    columns = ("time", "rms_error", "centralized_rms_error", "distance_to_centralized")
    trace = run.trace(*columns)
    time, error, centralized, distance = (trace[name].to_numpy(float) for name in columns)
    figure = style.new_figure()
    panel = figure.subplots()
    # Most happens at the start, unless faults strike later.
    calm = not (run.summary.faults or run.scenario.churn) and len(time) > 30
    clock = Unit("s") if calm else time_unit(time[-1])
    x, dots = time / clock.size, "o" if len(time) < 10 else ""

    has_truth = not np.isnan(error).all()
    if has_truth:
        panel.plot(x, error, label=network_name(run), marker=dots, **style.DECENTRALIZED)
        panel.plot(x, centralized, label="Centralized", marker=dots, **style.CENTRALIZED)
    if bound := run.summary.cramer_rao_rms:
        # It is the bound of the network that is left at the end.
        since = max((fault.at for fault in run.summary.faults), default=time[0]) / clock.size
        panel.plot([since, x[-1]], [bound] * 2, label=style.BOUND_NAME, **style.BOUND)
    apart = "Distance between the two answers"
    panel.plot(
        x, distance, label=apart, marker=dots, color=style.COLORS[1], linewidth=1, zorder=1.9
    )

    panel.set(xlabel=f"Time ({clock.name})", ylabel="RMS error (rad)", xmargin=0.01)
    if not has_truth:
        panel.set_ylabel("RMS distance (rad)")
    if calm:
        panel.set_xscale("log")
        style.log_ticks(panel.xaxis)
    least_error = np.nanmin(error) if has_truth else 0.0
    scale_errors(panel, np.concatenate([error, centralized, distance]), _DEPTH * least_error)
    mark_faults(panel, run.scenario, clock)
    style.label_lines(figure, panel)

    caption = "The RMS over nodes of the distance from the centralized answer."
    if has_truth:
        caption = "The RMS over nodes of the error from the true phases."
    if run.summary.faults:
        caption += " Vertical lines mark the faults."
    if bound:
        caption += (
            " The bound is that of the network at the end. It holds for the mean over many runs, "
            "so one run may lie below it."
        )
    return Plot("error-over-time", "Error over time", caption, figure)


def network_name(run: SavedRun) -> str:
    return f"Decentralized ({shortened(run.scenario.protocol.name, 20)})"


def time_unit(duration: float) -> Unit:
    if duration > 5 * 3600:
        return Unit("h", 3600) if duration < 5 * 86400 else Unit("days", 86400)
    return Unit("s")


def scale_errors(panel: Axes, values: Floats, floor: float = 0.0) -> None:
    """A logarithmic axis, unless all is exactly zero."""
    positive = values[values > 0]
    if len(positive):
        panel.set_yscale("log", nonpositive="mask")
        if positive.min() < floor:
            panel.set_ylim(floor, 2 * positive.max())
        style.log_ticks(panel.yaxis)


def mark_faults(panel: Axes, scenario: Scenario, clock: Unit, *, named: bool = True) -> None:
    moments: dict[float, set[str]] = {}
    for fault in scenario.faults:
        if fault.at < scenario.duration:
            moments.setdefault(fault.at, set()).add(fault.kind)
    for at, kinds in moments.items():
        panel.axvline(at / clock.size, color=style.GREY, linewidth=0.6, zorder=1)
        if named and len(moments) <= _MOST_NAMED_FAULTS:
            panel.annotate(
                ", ".join(sorted(kinds)),
                (at / clock.size, 1),
                xycoords=panel.get_xaxis_transform(),
                xytext=(0, 2),
                textcoords="offset points",
                rotation=35,
                rotation_mode="anchor",
                fontsize=7,
                color=style.GREY,
            )
