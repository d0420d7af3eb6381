"""A result's figures on the user's own axes, in the user's own style."""

from collections.abc import Sequence
from typing import TypeVar

from matplotlib.axes import Axes

from netsync.core.errors import InputError, suggest
from netsync.report.content import Chart
from netsync.report.fit import fit_charts
from netsync.report.run.charts import run_charts
from netsync.report.run.view import RunView
from netsync.report.solution import solution_charts
from netsync.report.stability import stability_charts
from netsync.report.sweep.chart import SweepChart
from netsync.results.run import RunResult
from netsync.solvers.logs.display import DisplayedFit
from netsync.solvers.solution_display import DisplayedSolution
from netsync.solvers.stability.result import Stability

AnyChart = TypeVar("AnyChart", Chart, SweepChart)


def charts_of(result: object) -> list[Chart]:
    """Every figure that a result has, the most telling first."""
    if isinstance(result, RunResult):
        return run_charts(RunView(result))
    if isinstance(result, DisplayedSolution):
        return solution_charts(result)
    if isinstance(result, DisplayedFit):
        return fit_charts(result)
    if isinstance(result, Stability):
        return stability_charts(result)
    raise TypeError(f"A {type(result).__name__} has no figures.")


def draw_named(charts: Sequence[Chart], name: str | None, ax: Axes | None) -> Axes:
    chart = named_chart(charts, name)
    require_axes(ax)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").subplots()
    chart.draw(ax)
    return ax


def named_chart(charts: Sequence[AnyChart], name: str | None) -> AnyChart:
    """By default the first."""
    by_name = {chart.name: chart for chart in charts}
    if not charts:
        raise InputError("This result has no figure.")
    if not isinstance(name, str | None):
        raise InputError("plot: the first argument is a figure's name. Give axes as ax=.")
    if name is not None and name not in by_name:
        raise InputError(f"This result has no figure '{name}'. {suggest(name, by_name)}")
    return charts[0] if name is None else by_name[name]


def require_axes(ax: object) -> None:
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: this takes one Matplotlib Axes, not {type(ax).__name__}.")
