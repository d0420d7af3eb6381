"""The figures and the report of a solution for phase measurements."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsync.report import style
from netsync.report.content import Chart, Report
from netsync.report.wording import number, shortened
from netsync.solvers.solution_display import DisplayedSolution

_MOST_LABELLED = 30


def solution_charts(solution: DisplayedSolution) -> list[Chart]:
    misfit = "How far each measurement lies from the difference of the estimated phases."
    return [
        Chart("residuals", "Residuals", misfit, partial(_draw_residuals, solution)),
        Chart("phases", "Phases", "Each node's estimated phase.", partial(_draw_phases, solution)),
    ]


def describe_solution(solution: DisplayedSolution) -> Report:
    summary = solution.summary()
    standing = "is certified" if summary["verdict"] == "certified" else "could not be certified"
    under = " under its final weights" * (summary["distrusted"] is not None)
    return Report(
        title="A netsync solution",
        subtitle=solution.headline(),
        finding=f"The estimate {standing}{under}, with a cost of {number(summary['cost'], 6)}.",
        notes=(),
        tables=[solution.figures()],
        plots=map(style.drawn, solution_charts(solution)),
        scenario="",
    )


def _draw_residuals(solution: DisplayedSolution, panel: Axes) -> None:
    rows = solution.columns()["residuals"]
    residuals = np.asarray(rows["residual"], float)
    edges = style.bins_around_zero(residuals)
    distrusted = np.asarray(rows.get("distrusted", np.zeros(len(residuals))), bool)
    if distrusted.any():
        parts = [residuals[~distrusted], residuals[distrusted]]
        panel.hist(parts, edges, stacked=True, label=["Trusted", "Distrusted"])
        panel.legend()
    else:
        panel.hist(residuals, edges)
    panel.set(xlabel="Residual (rad)", ylabel="Measurements")
    panel.yaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_phases(solution: DisplayedSolution, panel: Axes) -> None:
    nodes = solution.columns()["phases"]
    phases = np.asarray(nodes["phase"], float)
    few = len(phases) <= _MOST_LABELLED
    panel.plot(phases, linestyle="", marker="o" if few else ".", rasterized=len(phases) > 5000)
    panel.set(xlabel="Node" if few else "Node, in the order of the table", ylabel="Phase (rad)")
    if few:
        names = [shortened(str(label), 16) for label in nodes["node"]]
        panel.set_xticks(range(len(names)), names, rotation=90, **style.LITERAL)
