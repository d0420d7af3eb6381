"""The figures of a run with running clocks, in units of time."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsync.core.phases import aligned_errors
from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.report import style
from netsync.report.content import Chart
from netsync.report.run import history
from netsync.report.run.network import Shading, network_charts
from netsync.report.run.view import RunView
from netsync.report.shared_axes import heights_drawn, unit_along
from netsync.report.wording import SECONDS
from netsync.results.run import ClockResult

_NETWORK, _WORST = "rms_error_seconds", "max_error_seconds"
_REFERENCE = "centralized_rms_error_seconds"


def clock_charts(view: RunView, result: ClockResult) -> list[Chart]:
    trace = result.trace
    assert trace is not None
    late = "The same, over the time that the tables cover."
    if result.cramer_rao_rms_seconds:
        late += " The bound is on the mean square over time, so single moments lie below it."
    charts = [
        Chart(
            "error-over-time",
            "Error over time",
            "Each node's time less the mean of its component: the RMS over nodes, and the worst. "
            "The warm-up is shaded; the tables cover the time after it.",
            partial(_draw_whole_run, view, trace),
        ),
        Chart(
            "error-after-warmup",
            "Error after the warm-up",
            late,
            partial(_draw_after_warmup, view, trace),
        ),
    ]
    if "temperature" in trace:
        caption = "The temperature that all clocks are at, and the RMS error, after the warm-up."
        draw = partial(_draw_temperature, view, trace)
        charts.append(Chart("temperature", "Error and temperature", caption, draw))
    if len(result.hops["hops"]):
        caption = (
            "Each node's time less the root's, after the warm-up. The root is protocol.root, or "
            "else the first node that is alive in the component."
        )
        draw = partial(_draw_by_hops, view, result.hops)
        charts.append(Chart("error-by-hops", "Error by hop distance", caption, draw))
    return charts + network_charts(view, _shading(view, result, trace))


def _shading(view: RunView, result: ClockResult, trace: dict[str, Floats]) -> Shading:
    caption = "Each node's time at the last instant, less the mean of its component."
    network, reference = result.decentralized_errors_seconds, result.centralized_errors_seconds
    if network is None or reference is None:  # the first release saved phases alone
        assert view.scenario.clocks is not None
        period = view.scenario.clocks.period
        network = _in_seconds(result, result.decentralized_phases, period)
        reference = _in_seconds(result, result.centralized_phases, period)
        if trace[_WORST][-1] > period / 4:
            caption += f" Whole periods of {format_time(period)} are not shown."
    unit = view.unit
    errors = {view.network_name: network / unit.size, view.reference_name: reference / unit.size}
    return Shading(errors, f"Error ({unit.name})", caption)


def _in_seconds(result: ClockResult, phases: Floats | None, period: float) -> Floats:
    assert phases is not None
    assert result.truth is not None
    # A node that places its hardware clock too far ahead corrects its time too far back.
    return -period / (2 * np.pi) * aligned_errors(phases, result.truth, result.network.component)


def _draw_whole_run(view: RunView, trace: dict[str, Floats], panel: Axes) -> None:
    scenario, clock = view.scenario, history.whole_run_unit(panel, view.scenario)
    times, unit = trace["time"] / clock.size, unit_along(panel, "y", SECONDS)
    errors = {column: trace[column] / unit.size for column in (_NETWORK, _WORST, _REFERENCE)}
    _draw_errors(panel, view, times, errors)
    panel.set_ylabel("Clock error")
    history.finish_whole_run(panel, scenario, times, clock)
    history.write_heights_as_times(panel, unit)
    entries = style.named_lines(panel)
    if scenario.measured_from:
        (start, last), end = panel.get_xlim(), scenario.measured_from / clock.size
        entries.append((panel.axvspan(start, end, color=style.GREY, alpha=0.1, lw=0), "Warm-up"))
        panel.set_xlim(start, last, auto=None)
    style.show_legend(panel, entries)


def _draw_after_warmup(
    view: RunView, trace: dict[str, Floats], panel: Axes, *, worst: bool = True
) -> None:
    scenario, unit = view.scenario, unit_along(panel, "y", view.unit)
    clock = history.time_unit(panel, scenario.duration)
    late = trace["time"] > scenario.measured_from
    columns = (_NETWORK, _WORST, _REFERENCE) if worst else (_NETWORK, _REFERENCE)
    errors = {column: trace[column][late] / unit.size for column in columns}
    _draw_errors(panel, view, trace["time"][late] / clock.size, errors)
    panel.set(xlabel=f"Time ({clock.name})", xmargin=0.02, ymargin=0.08)
    if bound := view.result.cramer_rao_rms_seconds:
        span = np.array([scenario.measured_from, scenario.duration]) / clock.size
        panel.plot(span, [bound / unit.size] * 2, label=style.BOUND_NAME, **history.bound_look())
    panel.set_ylabel(f"{'Clock' if worst else 'RMS'} error ({unit.name})")
    _scale_from_zero_or_log(panel)
    history.mark_faults(panel, scenario, clock, since=scenario.measured_from)
    style.show_legend(panel)


def _draw_temperature(view: RunView, trace: dict[str, Floats], panel: Axes) -> None:
    _draw_after_warmup(view, trace, panel, worst=False)
    late = trace["time"] > view.scenario.measured_from
    time = trace["time"][late] / history.time_unit(panel, view.scenario.duration).size
    right = panel.twinx()
    [line] = right.plot(time, trace["temperature"][late], **history.look("C1"))
    right.set_ylabel("Temperature (°C)", color="C1")
    right.spines["right"].set_visible(True)
    right.grid(False)
    style.show_legend(panel, [*style.named_lines(panel), (line, "Temperature (right axis)")])


def _draw_errors(panel: Axes, view: RunView, times: Floats, errors: dict[str, Floats]) -> None:
    """The network's RMS error, its worst if `errors` holds that, and the reference's."""
    plot = partial(panel.plot, times, marker=history.dots(times))
    [line] = plot(errors[_NETWORK], label=view.network_name, **history.look(None, 1.1))
    # The reference is the thinnest and on top, so that both show where they coincide.
    reference = history.look(history.reference_color(panel), 0.5)
    if _WORST in errors:
        faint = history.look(line.get_color(), 0.5, alpha=0.4, zorder=1.9)
        plot(errors[_WORST], label="Its worst node", **faint)
    plot(errors[_REFERENCE], label=view.reference_name, **reference)


def _draw_by_hops(view: RunView, hops: dict[str, Floats], panel: Axes) -> None:
    x, unit = hops["hops"], unit_along(panel, "y", view.unit)
    network, reference = hops[_NETWORK] / unit.size, hops[_REFERENCE] / unit.size
    marker, dot = ("o", ".") if len(x) < 60 else ("", "")
    panel.plot(x, network, marker=marker, label=view.network_name, **history.look(None))
    look = history.reference_look(history.reference_color(panel))
    panel.plot(x, reference, marker=dot, label=view.reference_name, **look)
    panel.set(xlabel="Hops from the root", ylabel=f"RMS error ({unit.name})")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _scale_from_zero_or_log(panel)
    style.show_legend(panel)


def _scale_from_zero_or_log(panel: Axes) -> None:
    """A linear axis starts at zero, so that a small difference looks small."""
    style.fit_scale(panel, "y", heights_drawn(panel))
    if panel.get_yscale() == "linear":
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1], auto=None)
