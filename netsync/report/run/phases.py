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

_ROUNDING = 1e-16  # radians


def phase_charts(view: RunView) -> list[Chart]:
    networks = network_charts(view, _shading(view))
    if (trace := view.result.trace) is None:
        return networks
    distance = partial(_draw_distance, view, trace)
    title = "Distance between the two answers"
    caption = "The RMS over nodes of the distance from the centralized answer."
    if view.result.truth is None:
        return [Chart("error-over-time", title, caption, distance), *networks]
    errors = partial(_draw_errors, view, trace)
    return [
        Chart("error-over-time", "Error over time", _caption(view), errors),
        Chart("distance-over-time", title, caption, distance, size=(5.6, 2.8)),
        *networks,
    ]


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
        return Shading(errors, "Error (rad)", caption, wraps=True)
    if network is not None:
        apart = aligned_errors(network, reference, component)
        caption = "The truth is unknown, so this is each node's distance from the other answer."
        values = {"Decentralized minus centralized": apart}
        return Shading(values, "Difference (rad)", caption, wraps=True)
    caption = "The truth is unknown, so this is each node's estimated phase."
    return Shading({view.reference_name: wrap(reference)}, "Phase (rad)", caption, wraps=True)


def _caption(view: RunView) -> str:
    caption = "The RMS over nodes of the error from the true phases."
    if view.result.faults:
        caption += (
            " Vertical lines mark the faults. Each component is measured on its own. The "
            "centralized answer uses only the links that work, so after a crash or a cut the "
            "network, which still remembers the others, can be better for a while."
        )
    if view.result.cramer_rao_rms:
        caption += (
            " The bound is that of the network at the end. It holds for the mean over many runs, "
            "so one run may lie below it."
        )
    return caption


def _draw_errors(view: RunView, trace: dict[str, Floats], panel: Axes) -> None:
    result, (x, clock) = view.result, _times(view, trace, panel)
    error, centralized = trace["rms_error"], trace["centralized_rms_error"]
    dots = history.dots(x)
    panel.plot(x, error, label=view.network_name, marker=dots, **history.look(None, 1.3))
    reference = history.reference_look(history.reference_color(panel))
    panel.plot(x, centralized, label=view.reference_name, marker=dots, **reference)
    if bound := result.cramer_rao_rms:
        # It is the bound of the network that is left at the end.
        since = max((fault.at / clock.size for fault in result.faults), default=x[0])
        panel.plot([since, x[-1]], [bound] * 2, label=style.BOUND_NAME, **history.bound_look())
    panel.set_ylabel("RMS error (rad)")
    history.finish_whole_run(panel, view.scenario, x, clock)
    style.show_legend(panel)


def _draw_distance(view: RunView, trace: dict[str, Floats], panel: Axes) -> None:
    x, clock = _times(view, trace, panel)
    distance = np.maximum(trace["distance_to_centralized"], _ROUNDING)  # zero has no logarithm
    name = f"{view.network_name} from centralized"
    panel.plot(x, distance, label=name, marker=history.dots(x), **history.look(None))
    panel.set_ylabel("RMS distance (rad)")
    history.finish_whole_run(panel, view.scenario, x, clock)
    network = view.result.decentralized
    if network and network.settle_time is not None:
        look = history.look("C2", 0.8)
        panel.axvline(network.settle_time / clock.size, label="Settled from here on", **look)
    style.show_legend(panel)


def _times(view: RunView, trace: dict[str, Floats], panel: Axes) -> tuple[Floats, Unit]:
    clock = history.whole_run_unit(panel, view.scenario)
    return trace["time"] / clock.size, clock
