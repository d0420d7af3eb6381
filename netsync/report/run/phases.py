"""The figures of a run with fixed phases."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from netsync.core.phases import aligned_errors, wrap
from netsync.core.types import Floats
from netsync.report import style
from netsync.report.content import Chart
from netsync.report.run import history
from netsync.report.run.network import Shading, network_charts
from netsync.report.run.view import RunView
from netsync.report.wording import Unit

_DEPTH = 1e-3  # how far below the error the distance between the answers is followed


def phase_charts(view: RunView) -> list[Chart]:
    networks = network_charts(view, _shading(view))
    if (trace := view.result.trace) is None:
        return networks
    draw = partial(_draw_error_over_time, view, trace)
    return [Chart("error-over-time", "Error over time", _caption(view), draw), *networks]


def _shading(view: RunView) -> Shading:
    result, component = view.result, view.result.network.component
    network, reference = result.decentralized_phases, result.centralized_phases
    if result.truth is not None:
        answers = {view.network_name: network, view.reference_name: reference}
        caption = "Each node's error at the end, with the common rotation taken out."
        if result.decentralized and result.decentralized.ending == "settled":
            del answers[view.reference_name]
            caption += " The network settled, so the centralized answer looks the same."
        errors = {
            name: aligned_errors(phases, result.truth, component)
            for name, phases in answers.items()
            if phases is not None
        }
        return Shading(errors, "Error (rad)", caption)
    if network is not None:
        apart = aligned_errors(network, reference, component)
        caption = "The truth is unknown, so this is each node's distance from the other answer."
        return Shading({"Decentralized minus centralized": apart}, "Difference (rad)", caption)
    caption = "The truth is unknown, so this is each node's estimated phase."
    return Shading({view.reference_name: wrap(reference)}, "Phase (rad)", caption, cyclic=True)


def _caption(view: RunView) -> str:
    result = view.result
    caption = "The RMS over nodes of the distance from the centralized answer."
    if result.truth is not None:
        caption = (
            "The RMS over nodes of the error from the true phases, and of the distance between "
            "the two answers, which leaves the figure once it is negligible."
        )
    if result.faults:
        caption += " Vertical lines mark the faults."
    if result.cramer_rao_rms:
        caption += (
            " The bound is that of the network at the end. It holds for the mean over many runs, "
            "so one run may lie below it."
        )
    return caption


def _draw_error_over_time(view: RunView, trace: dict[str, Floats], panel: Axes) -> None:
    result, scenario = view.result, view.scenario
    time, error = trace["time"], trace["rms_error"]
    centralized, distance = trace["centralized_rms_error"], trace["distance_to_centralized"]
    # Most happens at the start, unless faults come later.
    calm = not (result.faults or scenario.churn) and len(time) > 30
    clock = Unit("s") if calm else history.time_unit(time[-1])
    x, dots = time / clock.size, "o" if len(time) < 10 else ""

    has_truth = not np.isnan(error).all()
    if has_truth:
        panel.plot(x, error, label=view.network_name, marker=dots, **history.look("C0", 1.3))
        name = view.reference_name
        panel.plot(x, centralized, label=name, marker=dots, **history.reference_look())
    if bound := result.cramer_rao_rms:
        # It is the bound of the network that is left at the end.
        since = max((fault.at for fault in result.faults), default=time[0]) / clock.size
        panel.plot([since, x[-1]], [bound] * 2, label=style.BOUND_NAME, **history.bound_look())
    apart = "Distance between the two answers"
    panel.plot(x, distance, label=apart, marker=dots, **history.look("C1", 0.7, zorder=2.1))

    quantity = "RMS error" if has_truth else "RMS distance"
    panel.set(xlabel=f"Time ({clock.name})", ylabel=f"{quantity} (rad)", xmargin=0.02)
    if calm:
        panel.set_xscale("log")
        style.log_ticks(panel.xaxis)
    least_error = np.nanmin(error) if has_truth else 0.0
    values = np.concatenate([error, centralized, distance])
    history.scale_errors(panel, values, _DEPTH * least_error)
    history.mark_faults(panel, scenario, clock)
    style.show_legend(panel)
