"""Which figures a run has."""

from netsync.report.content import Chart
from netsync.report.run.clocks import clock_charts
from netsync.report.run.followed import followed_charts
from netsync.report.run.phases import phase_charts
from netsync.report.run.radio import radio_charts
from netsync.report.run.view import RunView
from netsync.results.run import ClockResult


def run_charts(view: RunView) -> list[Chart]:
    result = view.result
    charts = clock_charts(view, result) if isinstance(result, ClockResult) else phase_charts(view)
    return charts + radio_charts(view) + followed_charts(view)
