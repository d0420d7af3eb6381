"""A result's figures on the user's own axes, in the user's own style."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from netsync.core.errors import InputError, suggest
from netsync.report.content import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def charts_of(result: object) -> list[Chart]:
    """Every figure that a result has, the most telling first."""
    raise TypeError(f"A {type(result).__name__} has no figures.")


def draw_named(charts: Sequence[Chart], name: str | None, ax: "Axes | None") -> "Axes":
    from matplotlib.axes import Axes

    by_name = {chart.name: chart for chart in charts}
    if not charts:
        raise InputError("This result has no figure.")
    if not isinstance(name, str | None):
        raise InputError("plot: the first argument is a figure's name. Give axes as ax=.")
    if name is not None and name not in by_name:
        raise InputError(f"This result has no figure '{name}'. {suggest(name, by_name)}")
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: this takes one Matplotlib Axes, not {type(ax).__name__}.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").subplots()
    (charts[0] if name is None else by_name[name]).draw(ax)
    return ax
