"""The figure of error against power, with the target and the best settings marked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from netsync.core.types import Floats, Indices
from netsync.report import style
from netsync.report.sweep import marks
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.chart import LegendEntries, SweepChart
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.target import Assessment
from netsync.report.sweep.trade_off import TradeOff
from netsync.report.wording import RADIANS, Unit

_FAR_BEYOND = 300  # times the target


def power_chart(
    layout: Arrangement, measures: Measures, target: Assessment | None, time_unit: Unit | None
) -> SweepChart:
    power, x_label = measures.power, "Power of the mean node (mW)"
    if not power.exists or (measures.never_sleeps and not target):  # release 0.1.0 had none
        power, x_label = measures.traffic_power, "Power to send and receive, per node (mW)"
    # The settings of a trial share their network, so the spread of the power over trials says
    # little about their order, and its bars would only hide points.
    power = replace(power, low=power.value, high=power.value)
    points, limit = TradeOff(layout, power, measures.decentralized), None
    unit, y_label = measures.unit, measures.error_title
    caption = "Lower and further left is better."
    if target and (check := target.of_error):
        in_seconds = check.limit.quantity.unit == "s"
        unit = (time_unit or Unit.of_time(check.limit.value / 10)) if in_seconds else RADIANS
        limit, y_label = (
            check.limit.value / unit.size,
            f"{check.limit.quantity.label} ({unit.name})",
        )
        # The worst trial decides, so the points under the line are those that keep the limit.
        worst, best = check.worst / unit.size, check.best / unit.size
        error = replace(check.estimates, value=worst, low=best, high=worst)
        least = np.fmin.reduce(error.steady_or_all.value, axis=None)
        points = TradeOff(layout, power, error, (limit,), _FAR_BEYOND * max(limit, least))
        caption += " A point is the worst of a setting's trials, and its bar reaches to the best."
    elif np.isfinite(points.error.steady.low).any():
        caption += " Bars are 95% confidence intervals."
    figure = _Power(points, target, limit)
    return SweepChart(
        name="power",
        title="Error against power",
        caption=caption
        + " No setting beats those on the Pareto front in both."
        + points.reading_aid()
        + layout.omission,
        x_label=x_label,
        y_label=y_label,
        error_axis=("y", unit),
        headings=layout.headings,
        draw_data=figure.draw,
        legend=figure.legend,
        size=(6.0, 4.6),
    )


def pareto_front(cost: Floats, error: Floats) -> Indices:
    """The points that no other beats in both, from the cheapest on."""
    known = np.flatnonzero(np.isfinite(cost + error))
    order = known[np.lexsort((error[known], cost[known]))]
    least_before = np.append(np.inf, np.minimum.accumulate(error[order]))[:-1]
    return np.asarray(order[error[order] < least_before])


@dataclass(frozen=True, eq=False)
class _Power:
    points: TradeOff
    target: Assessment | None
    limit: float | None  # on the axis of errors

    def draw(self, axes: Axes, panel: int) -> None:
        points, layout = self.points, self.points.layout
        points.draw(axes, panel)
        cost, error = (
            np.concatenate([curve.value for curve in layout.curves(each, panel)])
            for each in (points.cost, points.error.steady)
        )
        front = pareto_front(cost, error)
        axes.plot(cost[front], error[front], drawstyle="steps-post", **_front_look())
        if self.limit is not None:
            axes.axhline(self.limit, **_limit_look())
        where = self.target.chosen if self.target else None
        if where is not None and layout.shows(panel, where):
            axes.plot(points.cost.value[where], points.error.value[where], **_ring_look())
        points.name_points(axes, panel)

    def legend(self) -> LegendEntries:
        entries = [*self.points.legend(), (Line2D([], [], **_front_look()), "Pareto front")]
        if self.limit is not None:
            entries.append((Line2D([], [], **_limit_look()), "Target"))
        if self.target and self.target.chosen is not None:
            name = "Best" if self.target.is_met else "Nearest miss"
            entries.append((Line2D([], [], **_ring_look()), f"{name}: {self.target.short_name}"))
        return entries


def _front_look() -> dict[str, Any]:
    return {"color": style.GREY, "linewidth": marks.width(3), "alpha": 0.25, "zorder": 1.8}


def _limit_look() -> dict[str, Any]:
    return {"color": style.ink(), "linewidth": marks.width(0.7), "linestyle": style.DASHED}


def _ring_look() -> dict[str, Any]:
    ring = {"marker": "o", "markersize": 3.2 * rcParams["lines.markersize"], "fillstyle": "none"}
    return {"color": style.ink(), "linestyle": "none", "zorder": 5, **ring}
