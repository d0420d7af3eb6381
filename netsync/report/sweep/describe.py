"""The report of a sweep."""

from functools import cached_property
from pathlib import Path

from netsync.formats.wording import counted
from netsync.report.content import Report, Table
from netsync.report.sweep.answer import answer, answer_table
from netsync.report.sweep.boumal import PaperStudy
from netsync.report.sweep.chart import SweepChart
from netsync.report.sweep.charts import sweep_charts
from netsync.report.sweep.finding import finding
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.remarks import sweep_notes, sweep_warnings
from netsync.report.sweep.saved import SavedSweep
from netsync.report.sweep.tables import failure_table, settings_table
from netsync.report.sweep.target import Assessment
from netsync.report.wording import Unit


class SweepView:
    """What the terminal, the page and a notebook show of a sweep."""

    def __init__(self, sweep: SavedSweep, time_unit: Unit | None = None) -> None:
        """`time_unit` is that of all errors, in place of the ones that suit them."""
        self.sweep, self.measures = sweep, Measures.of(sweep, time_unit)
        self._time_unit = time_unit
        self.target = Assessment.of(sweep, self.measures)
        self._paper = None if self.target else PaperStudy.recognized(sweep)

    @cached_property
    def charts(self) -> list[SweepChart]:
        if self._paper:
            return self._paper.charts()
        return sweep_charts(self.sweep, self.measures, self.target, self._time_unit)

    def report(self) -> Report:
        plan, parts = self.sweep.plan, (self.sweep, self.measures, self.target)
        return Report(
            title=plan.draft(0).validated().title or "A netsync sweep",
            subtitle=f"{counted(plan.setting_count, 'setting')} × {counted(plan.trials, 'trial')}",
            finding=self._finding(),
            warnings=list(sweep_warnings(*parts)),
            notes=list(sweep_notes(*parts)),
            tables=self._tables(),
            plots=(chart.for_report() for chart in self.charts),
            scenario=self.sweep.scenario_text,
        )

    def _finding(self) -> str:
        if self.target:
            sentence = answer(self.target)
        else:
            sentence = self._paper.finding() if self._paper else finding(self.sweep, self.measures)
        if split := int((self.sweep.column("components") > 1).sum()):
            sentence += (
                f" But in {counted(split, 'run')} the network is in pieces. Each is measured on "
                "its own, and a lone node adds no error, so a broken network can look better."
            )
        return sentence

    def _tables(self) -> list[Table]:
        if self._paper:
            tables = self._paper.tables()
        else:
            tables = [settings_table(self.sweep, self.measures, self.target)]
        if self.target and (best := answer_table(self.target)):
            tables.insert(0, best)
        if self.sweep.table["failure"].notna().any():
            tables.append(failure_table(self.sweep))
        return tables


def describe_sweep(folder: Path) -> Report:
    return SweepView(SavedSweep.in_folder(folder)).report()
