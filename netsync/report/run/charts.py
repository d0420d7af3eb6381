"""Which figures a run has."""

from netsync.report.content import Chart
from netsync.report.run.clocks import clock_charts
from netsync.report.run.phases import phase_charts
from netsync.report.run.view import RunView
from netsync.results.run import ClockResult


def run_charts(view: RunView) -> list[Chart]:
    if isinstance(view.result, ClockResult):
        return clock_charts(view, view.result)
    return phase_charts(view)
