"""The figure and the report of a log's stability."""

from functools import partial

from matplotlib.axes import Axes

from netsync.report import style
from netsync.report.content import Chart, Report
from netsync.solvers.stability.result import Stability

_MARKERS = "os^DvP"
_MOST_PAIRS = len(_MARKERS)


def stability_charts(result: Stability) -> list[Chart]:
    caption = (
        "The overlapping Allan deviation of each pair, and what the fitted levels give. Timestamp "
        "noise falls as 1/τ, white noise as 1/√τ, and wander rises as √τ. The last points rest on "
        "few samples."
    )
    caption += f" These are the first {_MOST_PAIRS} pairs." * (len(result.pairs) > _MOST_PAIRS)
    return [Chart("allan_deviation", "Allan deviation", caption, partial(_draw, result))]


def describe_stability(result: Stability) -> Report:
    fits = all(pair.model_fits for pair in result.pairs)
    return Report(
        title="Clock stability",
        subtitle=result.headline(),
        finding="The log does not contradict the simulator's model of a clock."
        if fits
        else "The simulator's model of a clock fits this log only in part.",
        notes=(),
        warnings=result.warnings,
        tables=result.tables()[::-1],
        plots=map(style.drawn, stability_charts(result)),
        scenario=result.clocks_toml(),
    )


def _draw(result: Stability, panel: Axes) -> None:
    pairs = result.pairs[:_MOST_PAIRS]
    for pair, marker in zip(pairs, _MARKERS, strict=False):
        points = panel.plot(pair.tau, pair.allan_deviation, marker, label=pair.name)[0]
        model = panel.plot(pair.tau, pair.model_deviation, color=points.get_color(), linewidth=1)[0]
        if pair is pairs[-1]:
            model.set_label("Fitted model")
    is_positive = all((pair.allan_deviation > 0).all() for pair in pairs)
    panel.set(xscale="log", yscale="log" if is_positive else "linear")
    panel.autoscale_view()
    for axis in (panel.xaxis, panel.yaxis)[: 1 + is_positive]:
        style.log_ticks(axis)
    panel.set(xlabel="Averaging time τ (s)", ylabel="Allan deviation")
    style.show_legend(panel)
