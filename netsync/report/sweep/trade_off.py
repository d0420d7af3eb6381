"""Figures with a point for each setting: what it spent, and how accurate it was."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from netsync.core.types import Floats
from netsync.report.sweep import marks
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.chart import LegendEntries
from netsync.report.sweep.saved import Estimates
from netsync.report.wording import shortened

_MOST_NAMED_POINTS = 30
_NEAR = 0.08  # as a share of the axes


@dataclass(frozen=True, eq=False)
class TradeOff:
    layout: Arrangement
    cost: Estimates  # one with no upper limit is drawn with an arrow
    error: Estimates
    must_show: tuple[float, ...] = ()  # further values on the axis of errors
    ceiling: float = math.inf  # larger errors do not count for the scale

    @property
    def _joined(self) -> bool:
        return bool(self.layout.x.numbers) and self.layout.along != self.layout.across

    @property
    def has_points_beyond(self) -> bool:
        return bool((self.error.steady.value > self.ceiling).any())

    def draw(self, axes: Axes, panel: int) -> None:
        marks.set_heading(axes, self.layout.headings[panel])
        errors = self.error.steady_or_all
        errors = errors.without(errors.value > self.ceiling)
        # While they start up, nodes also draw more, since they have to listen for longer.
        steady = replace(self.cost, starting_up=self.error.starting_up).steady_or_all
        costs = self.cost.without(self.cost.value > np.fmax.reduce(steady.value, axis=None))
        marks.fit_axis(axes, "x", marks.extent(costs))
        marks.fit_axis(axes, "y", np.append(marks.extent(errors), self.must_show))
        figures = self.cost, self.error.steady_or_all, self.error
        curves = (self.layout.curves(each, panel) for each in figures)
        for series, (x, y, whole) in enumerate(zip(*curves, strict=True)):
            color, early = marks.color(series), whole.starting_up
            look = marks.look(series, self._joined)
            axes.plot(x.value, y.value, linewidth=marks.width(0.6), zorder=3, **look)
            bars: dict[str, Any] = {"color": color, "linewidth": marks.width(0.45), "alpha": 0.5}
            axes.vlines(x.value, y.low, y.high, **bars)
            axes.hlines(y.value, marks.finite(x.low), marks.finite(x.high), **bars)
            for k in np.flatnonzero(np.isinf(x.high) & np.isfinite(y.value)):
                axes.annotate("→", (x.value[k], y.value[k]), (4, -2), **marks.small_print(color))
            within = np.clip(x.value, *axes.get_xlim())
            marks.mark_starting_up(axes, within[early], whole.value[early], series)
            beyond = within[y.value > axes.get_ylim()[1]]
            marks.mark_on_upper_edge(axes, beyond, marks.look(series, joined=False))

    def name_points(self, axes: Axes, panel: int) -> None:
        """The end of each curve, or each of some separate points."""
        dimension = self.layout.x
        if self.layout.along == self.layout.across:
            return  # the legend names them
        curves = (self.layout.curves(each, panel) for each in (self.cost, self.error.steady))
        to_shares = axes.transScale + axes.transLimits
        taken: list[tuple[str, Floats]] = []
        for series, (x, y) in enumerate(zip(*curves, strict=True)):
            shown = np.flatnonzero(np.isfinite(x.value) & (y.value <= axes.get_ylim()[1])).tolist()
            for k in shown[-1:] if dimension.numbers else shown[:_MOST_NAMED_POINTS]:
                label = shortened(dimension.with_unit(dimension.order[k]), 24)
                spot = to_shares.transform((x.value[k], y.value[k]))
                if any(label == text and abs(spot - at).max() < _NEAR for text, at in taken):
                    continue  # one name serves a cluster
                taken.append((label, spot))
                side = (4, 4) if dimension.numbers or _rank(y.value, k) % 2 == 0 else (4, -9)
                small = marks.small_print(marks.color(series))
                axes.annotate(label, (x.value[k], y.value[k]), side, **small)

    def legend(self) -> LegendEntries:
        entries = marks.series_entries(self.layout.series, joined=False)
        return entries + marks.starting_up_entry(self.error)

    def reading_aid(self) -> str:
        aid = f" {self.layout.x.title} varies along each curve, and its highest value is written."
        aid *= self._joined
        aid += " Errors far beyond the scale stand on the upper edge." * self.has_points_beyond
        return aid + marks.STARTING_UP_AID * bool(self.error.starting_up.any())


def _rank(values: Floats, place: int) -> int:
    return int(np.sum(values > values[place]))
