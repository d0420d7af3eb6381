"""Figures of a sweep against one varied key: curves with bands, or dots with bars."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.sweep import marks
from netsync.report.sweep.arrangement import Arrangement
from netsync.report.sweep.chart import LegendEntries, SweepChart
from netsync.report.sweep.marks import Scale
from netsync.report.sweep.saved import Estimates
from netsync.report.wording import Unit, shortened

_MOST_MARKERS = 20  # along one curve
_MOST_BANDS = 5
_SHIFT = 4  # points


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    estimates: Estimates

    @property
    def steady(self) -> Estimates:
        return self.estimates.steady_or_all


@dataclass(frozen=True, eq=False)
class Curves:
    """`main` has colours, markers and intervals. The references are thin lines, or ticks."""

    layout: Arrangement
    main: Layer
    y_label: str
    scale: Scale = "size"
    references: Sequence[Layer] = ()
    error_unit: Unit | None = None

    def chart(self, name: str, title: str, caption: str) -> SweepChart:
        return SweepChart(
            name=name,
            title=title,
            caption=caption + self._reading_aid() + self.layout.omission,
            x_label=self.layout.x.title,
            y_label=self.y_label,
            error_axis=("y", self.error_unit) if self.error_unit else None,
            headings=self.layout.headings,
            draw_data=self._draw,
            legend=self._legend,
        )

    @property
    def _joined(self) -> bool:
        return bool(self.layout.x.numbers)

    @property
    def _has_bands(self) -> bool:
        """Bands blend into mud where they are many, or coincide as shares often do."""
        distinct = self.scale != "share" and self.layout.series_count <= _MOST_BANDS
        return self._joined and (distinct or len(self.layout.x) > _MOST_MARKERS)

    @property
    def _stands_apart(self) -> bool:
        """Shares and ratios are often 1 for every series."""
        return self._joined and self.scale != "size" and self.layout.series_count > 1

    def _draw(self, axes: Axes, panel: int) -> None:
        layout = self.layout
        for series, curve in enumerate(layout.curves(self.main.steady, panel)):
            x = self._places(series)
            every = 1 + len(x) // _MOST_MARKERS if self._joined else 1
            look = marks.look(series, self._joined) | self._placement(axes, series)
            axes.plot(x, marks.finite(curve.value), zorder=3, markevery=every, **look)
            axes.update_datalim(np.column_stack([x, x]), updatey=False)
        for layer in self.references:
            self._draw_reference(axes, panel, layer)
        self._set_up_x(axes)
        self._set_up_y(axes)
        self._draw_intervals(axes, panel)
        lines_above = self._write_counts(axes, panel)
        marks.set_heading(axes, layout.headings[panel], pad=6 + _line_height() * lines_above)

    def _draw_reference(self, axes: Axes, panel: int, layer: Layer) -> None:
        values = [_shown(layer, curve) for curve in self.layout.curves(layer.steady, panel)]
        one_line = self._joined and (self._is_shared(layer) or self._shows_lowest(layer))
        for series, y in enumerate([np.fmin.reduce(values)] if one_line else values):
            look = _reference_look(layer, self._joined)
            if self._joined and np.isfinite(y).sum() == 1:  # a line needs two points
                look = _reference_look(layer, joined=False) | look
            if self._is_colored(layer):
                look["color"] = marks.color(series)
            axes.plot(self._places(series), y, zorder=4, **look)

    def _is_shared(self, layer: Layer) -> bool:
        """Protocols that face one world have one centralized curve."""
        if self.layout.across is None:
            return True
        values = np.moveaxis(layer.estimates.value, self.layout.across, 0)
        return bool(np.allclose(values, values[0], 1e-9, 0, equal_nan=True))

    def _is_colored(self, layer: Layer) -> bool:
        """Lines that lie on their own curves stay black, or they could not be seen."""
        main = self.main.estimates.value
        on_curves = np.allclose(layer.estimates.value, main, 0.02, 0, equal_nan=True)
        return self._joined and not (
            on_curves or self._is_shared(layer) or self._shows_lowest(layer)
        )

    def _shows_lowest(self, layer: Layer) -> bool:
        """With running clocks each protocol has its own, from the timestamps that it delivered."""
        series = self.layout.series
        is_protocol = series is not None and series.key in ("protocol", "protocol.name")
        return self._joined and is_protocol and self.scale == "size" and not self._is_shared(layer)

    def _draw_intervals(self, axes: Axes, panel: int) -> None:
        for series, whole in enumerate(self.layout.curves(self.main.estimates, panel)):
            x, curve, color = self._places(series), whole.steady, marks.color(series)
            # An interval without an upper end runs off the panel.
            high = np.where(np.isinf(curve.high), axes.get_ylim()[1], curve.high)
            low = np.where(np.isfinite(curve.value), curve.low, np.nan)
            if self._has_bands:
                axes.fill_between(x, low, high, color=color, alpha=0.13, linewidth=0)
            else:
                bars: dict[str, Any] = {
                    "linewidth": marks.width(0.7),
                    **self._placement(axes, series),
                }
                low, high = (np.clip(end, *axes.get_ylim()) for end in (low, high))
                axes.vlines(x, low, high, color=color, alpha=0.7, **bars)
            early, shift = whole.starting_up, self._shift(series)
            marks.mark_starting_up(axes, x[early], whole.value[early], series, shift)

    def _write_counts(self, axes: Axes, panel: int) -> int:
        """Where a point lacks runs. Returns the number of lines written above the panel."""
        lines_above = 0
        for series, curve in enumerate(self.layout.curves(self.main.estimates.steady, panel)):
            x, small = self._places(series), marks.small_print(marks.color(series))
            for k in np.flatnonzero(curve.incomplete):
                count = f"{curve.used[k]:.0f}/{curve.runs[k]}"
                if np.isfinite(curve.value[k]):
                    side = (3, 4) if series % 2 == 0 else (3, -9)
                    axes.annotate(count, (x[k], curve.value[k]), side, **small)
                else:
                    edge, rise = axes.get_xaxis_transform(), (0, 2 + _line_height() * lines_above)
                    axes.annotate(f"↑{count}", (x[k], 1), rise, xycoords=edge, ha="center", **small)
            lines_above += bool(np.isinf(curve.value).any())
        return lines_above

    def _set_up_x(self, axes: Axes) -> None:
        dimension, crowded = self.layout.x, len(self.layout.headings) > 1
        if dimension.numbers is None:
            labels = [shortened(label, 28) for label in dimension.short_labels]
            marks.set_names(axes, "x", range(len(labels)), labels)
            axes.set_xlim(-0.5, len(labels) - 0.5)
            axes.grid(axis="x", visible=False)
            marks.slant_long_labels(axes, labels, 32 if crowded else 80)
            return
        numbers = np.sort(dimension.numbers)
        evenly_spaced = np.allclose(np.diff(numbers), numbers[1] - numbers[0], rtol=0.3, atol=0)
        if not evenly_spaced and 0 < style.WORTH_A_LOGARITHM * numbers[0] <= numbers[-1]:
            axes.set_xscale("log")
            axes.autoscale_view()
            style.log_ticks(axes.xaxis)
            steps = np.diff(np.log(numbers))
            if steps.min() >= steps.sum() / (6 if crowded else 12):
                axes.set_xticks(numbers)
                axes.xaxis.set_minor_locator(NullLocator())

    def _set_up_y(self, axes: Axes) -> None:
        if self.scale == "share":
            axes.set_ylim(-0.04, 1.04)
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            return
        values = [marks.extent(self.main.steady)]
        values += [_shown(layer, layer.steady).ravel() for layer in self.references]
        if self.scale == "ratio":  # a difference in the sixth digit must not fill the panel
            values.append(np.array([0.97, 1.03]))
        marks.fit_axis(axes, "y", np.concatenate(values))

    def _places(self, series: int) -> Floats:
        """Along the axis. Dots of one category stand side by side."""
        x, count = self.layout.x, self.layout.series_count
        if x.numbers:
            return np.sort(np.array(x.numbers, float))
        return np.asarray(np.arange(len(x)) + (series - (count - 1) / 2) * 0.7 / count)

    def _shift(self, series: int) -> float:
        """In points, for marks of one value of the axis that would hide one another."""
        return _SHIFT * (series - (self.layout.series_count - 1) / 2) * self._joined

    def _placement(self, axes: Axes, series: int) -> dict[str, Any]:
        if not self._stands_apart:
            return {}
        aside = marks.sideways(axes, self._shift(series))
        return {"transform": axes.transData + aside, "clip_on": False}

    def _legend(self) -> LegendEntries:
        series = self.layout.series
        entries = marks.series_entries(series, self._joined)
        if self.references and not series:
            entries.append((Line2D([], [], **marks.look(0, self._joined)), self.main.name))
        elif self.references and series and series.key.startswith("centralized") and self._joined:
            # The colours name centralized methods, but these curves need not be theirs.
            entries.append((Line2D([], [], color=style.ink()), self.main.name))
        for layer in self.references:
            which = ", lowest" if self._shows_lowest(layer) else ""
            if self._is_colored(layer):
                which = ", in each colour"
            look = _reference_look(layer, self._joined)
            entries.append((Line2D([], [], **look), layer.name + which))
        return entries + marks.starting_up_entry(self.main.estimates)

    def _reading_aid(self) -> str:
        estimates, aid = self.main.estimates, ""
        if any(map(self._shows_lowest, self.references)):
            aid += (
                " The timestamps of each protocol give it a reference of its own. The lowest is "
                "drawn, and the table has all."
            )
        if any(map(self._is_colored, self.references)):
            aid += " Where a dashed or dotted line cannot be seen, it lies under its curve."
        if self._stands_apart:
            aid += " The curves are moved apart a little, so that none hides another."
        if np.isfinite(estimates.steady.low).any():
            aid += f" {'Bands' if self._has_bands else 'Bars'} are 95% confidence intervals."
        if estimates.incomplete.any():
            aid += " A fraction such as 7/10 says how many of a point's runs have the figure."
        if np.isnan(estimates.value).any():
            aid += " A setting in which no run has the figure has no point."
        return aid + marks.STARTING_UP_AID * bool(estimates.starting_up.any())


def _shown(layer: Layer, estimates: Estimates) -> Floats:
    """A bound that some runs lack would be the mean of the easy ones."""
    lacking = estimates.incomplete & (layer.name == style.BOUND_NAME)
    return np.where(lacking, np.nan, estimates.value)


def _reference_look(layer: Layer, joined: bool) -> dict[str, Any]:
    is_bound = layer.name == style.BOUND_NAME
    color = style.GREY if is_bound else style.ink()
    if joined:
        dashes = style.DOTTED if is_bound else style.DASHED
        return {"color": color, "linestyle": dashes, "linewidth": marks.width(0.8)}
    size = rcParams["lines.markersize"] * (1.4 if is_bound else 2.2)
    marker = "+" if is_bound else "_"
    return {"color": color, "linestyle": "none", "marker": marker, "markersize": size}


def _line_height() -> float:
    """Of small print, in points."""
    return float(0.9 * rcParams["font.size"])
