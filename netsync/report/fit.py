"""The figures and the report of a fitted clock log."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from netsync.core.types import Floats, Indices
from netsync.core.units import format_time
from netsync.report import style
from netsync.report.content import Chart, Report
from netsync.report.shared_axes import unit_along
from netsync.report.wording import Unit
from netsync.solvers.logs.display import DisplayedFit, is_unix_time

_MOST_LINKS = 6
_MOST_POINTS = 20_000  # a link
_MOST_STEPS = 200
_TIME_UNITS = (Unit("d", 86_400), Unit("h", 3600), Unit("min", 60), Unit("s"))


def fit_charts(fit: DisplayedFit) -> list[Chart]:
    log = _Log(fit)
    some = f" These are the {_MOST_LINKS} links with the most rows." * (log.links_left_out > 0)
    some += " Of many rows, an even sample and the extremes are drawn." * log.is_thinned
    if not log.is_timed:
        caption = "Each row's fitted minus measured offset."
        return [Chart("residuals", "Residuals", caption, partial(_draw_histogram, log))]
    offsets = "Each link's measured offsets, the fitted lines and the steps."
    residuals = "Fitted minus measured offsets. Where a line fits, they show no pattern."
    charts = [
        Chart("offsets", "Offsets", offsets + some, partial(_draw_offsets, log), (7.2, 3.6)),
        Chart("residuals", "Residuals", residuals + some, partial(_draw_residuals, log), (7.2, 3)),
    ]
    return charts[log.offset is None :]  # the first release saved no offsets


def describe_fit(fit: DisplayedFit) -> Report:
    summary = fit.summary()
    verdict, meaning = fit.standing()
    scatter = format_time(summary["rms_residual"])
    return Report(
        title="A fitted clock log",
        subtitle=fit.headline(),
        finding=f"{verdict.capitalize()}: {meaning}. The residuals are {scatter} RMS.",
        notes=(),
        warnings=summary["warnings"],
        tables=fit.tables(),
        plots=map(style.drawn, fit_charts(fit)),
        scenario="",
    )


class _Log:
    """The rows, on the time axis that the figures share."""

    def __init__(self, fit: DisplayedFit) -> None:
        import pandas as pd

        summary, rows = fit.summary(), pd.DataFrame(fit.row_columns())
        self.residual = rows["residual"].to_numpy(float)
        self.offset = rows["offset"].to_numpy(float) if "offset" in rows else None
        self.wild = np.zeros(len(rows), bool)
        for flag in {"wild", "distrusted"} & set(rows):
            self.wild |= rows[flag].to_numpy(bool)
        self.period = summary["period"]
        by_link = rows.groupby(["i", "j"], sort=False).indices
        longest = sorted(by_link, key=lambda link: -len(by_link[link]))[:_MOST_LINKS]
        self.links_left_out = len(by_link) - len(longest)
        self.is_thinned = any(len(by_link[link]) > _MOST_POINTS for link in longest)
        self.is_timed = "time" in rows and len(rows) > 0
        if not self.is_timed:
            return
        time = rows["elapsed" if "elapsed" in rows else "time"].to_numpy(float)
        self.has_dates = "elapsed" not in rows and is_unix_time(time.min()) and np.ptp(time) > 600
        self.has_dates = self.has_dates and is_unix_time(time.max())
        if self.has_dates:
            epoch = date2num(np.datetime64(0, "s"))  # type: ignore[no-untyped-call]
            self.time, self.time_name = time / 86_400 + epoch, "Time"
            self.time_unit = Unit("UTC")
        else:
            is_far = "elapsed" in rows or is_unix_time(time.min())
            self.time = time - time.min() * is_far
            self.time_name = "Time since the first row" if is_far else "Time"
            fitting = (unit for unit in _TIME_UNITS if np.ptp(time) > 10 * unit.size)
            self.time_unit = next(fitting, _TIME_UNITS[-1])
        self.links = {
            f"{i} − {j}": by_link[i, j][np.argsort(time[by_link[i, j]], kind="stable")]
            for i, j in longest
        }
        self.step_times = np.unique([self.time[step["row"]] for step in summary["steps"]])

    def unit_on(self, panel: Axes) -> Unit:
        """Of the time axis."""
        return self.time_unit if self.has_dates else unit_along(panel, "x", self.time_unit)


def _draw_offsets(log: _Log, panel: Axes) -> None:
    assert log.offset is not None
    offset = log.offset
    if log.period:
        offset = offset - log.period * np.rint(offset / log.period)
    links = [rows[~log.wild[rows]] for rows in log.links.values()]
    inliers = offset[np.concatenate(links)] if any(map(len, links)) else offset
    base = float(np.rint(np.median(inliers))) * (np.ptp(inliers) < 1)
    unit = unit_along(panel, "y", _unit_for(inliers - base))
    time = log.time / log.unit_on(panel).size
    measured, fitted = (offset - base) / unit.size, (offset - base + log.residual) / unit.size
    for number, rows in enumerate(links):
        if log.period:  # a line may go round many times between two rows
            rows = _thinned(rows, fitted)
            line = panel.plot(time[rows], fitted[rows], "_", color=style.ink())[0]
        else:
            piece = np.searchsorted(log.step_times, log.time[rows], "right")
            edges = np.flatnonzero(np.diff(piece, prepend=-1, append=-1))
            ends = rows[np.column_stack([edges[:-1], edges[1:] - 1])]
            gaps = np.full(len(ends), np.nan)
            x, y = (np.c_[each[ends], gaps].ravel() for each in (time, fitted))
            line = panel.plot(x, y, color=style.ink())[0]
        line.set(linewidth=0.8, zorder=3)
        if not number:
            line.set_label("Fit")
    _draw_rows(log, panel, measured)
    panel.set_ylabel(f"Offset{f' {-base:+,.0f} s'.replace('-', '−') * bool(base)} ({unit.name})")


def _draw_residuals(log: _Log, panel: Axes) -> None:
    unit = unit_along(panel, "y", _unit_for(log.residual[~log.wild]))
    _draw_rows(log, panel, log.residual / unit.size)
    panel.set_ylabel(f"Residual ({unit.name})")


def _draw_rows(log: _Log, panel: Axes, values: Floats) -> None:
    """Wild points are drawn at the edge if they lie beyond it, so that they set no scale."""
    clock = log.unit_on(panel)
    time = log.time / clock.size
    for name, rows in log.links.items():
        rows = _thinned(rows[~log.wild[rows]], values)
        size = 4 if len(rows) < 200 else 1.5
        panel.plot(time[rows], values[rows], "o", markersize=size, label=name, rasterized=True)
    low, high = panel.get_ylim()
    shown = np.concatenate(list(log.links.values()))
    if len(wild := _thinned(shown[log.wild[shown]], values)):
        x, y = time[wild], values[wild].clip(low, high)
        panel.plot(x, y, "x", color=style.ink(), label="Wild point", clip_on=False, scaley=False)
        panel.set_ylim(low, high, auto=None)
    for number, at in enumerate(log.step_times[:_MOST_STEPS].tolist()):
        line = panel.axvline(
            at / clock.size, color=style.GREY, linestyle=":", linewidth=0.9, zorder=1
        )
        if not number:
            line.set_label("Step")
    if log.has_dates:
        panel.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panel.set_xlabel(f"{log.time_name} ({clock.name})")
    style.show_legend(panel)


def _unit_for(seconds: Floats) -> Unit:
    return Unit.of_time(float(np.abs(seconds).max(initial=0)) / 10)


def _thinned(rows: Indices, values: Floats) -> Indices:
    """All rows; or of too many an even sample, with the lowest and highest of a few long runs."""
    if len(rows) <= _MOST_POINTS:
        return rows
    runs = np.array_split(rows, 100)
    extremes = [run.take([values[run].argmin(), values[run].argmax()]) for run in runs]
    return np.concatenate([rows[:: len(rows) // _MOST_POINTS + 1], *extremes])


def _draw_histogram(log: _Log, panel: Axes) -> None:
    unit = unit_along(panel, "x", _unit_for(log.residual))
    values = log.residual / unit.size
    panel.hist(values, style.bins_around_zero(values))
    panel.set(xlabel=f"Residual ({unit.name})", ylabel="Measurements")
