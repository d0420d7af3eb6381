"""A sweep as `netsync.load` returns it."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netsync.core.display import notebook_html
from netsync.core.errors import InputError, suggest
from netsync.formats.output.files import output_folder, write_table, write_text
from netsync.formats.wording import counted
from netsync.report.content import Report
from netsync.report.plotting import named_chart, require_axes
from netsync.report.shared_axes import unit_along
from netsync.report.sweep.describe import SweepView
from netsync.report.sweep.saved import SavedSweep
from netsync.report.wording import RADIANS
from netsync.results.fields import quantity
from netsync.results.folders import require_no_sweep
from netsync.scenario.fields import with_home
from netsync.sweeps.journal import holds_a_sweep
from netsync.sweeps.protocols import columns_of_tables
from netsync.sweeps.table import RESULTS, SCENARIO_ATTRIBUTE

_MOST_ROWS = 60  # of a table that a notebook shows unasked


class SweepResult:
    """A sweep's runs, with its tables, its figures and the answer to its target."""

    def __init__(self, sweep: SavedSweep) -> None:
        self._sweep, self._view = sweep, SweepView(sweep)

    @property
    def folder(self) -> Path | None:
        """Where it was loaded from."""
        return self._sweep.folder

    @property
    def scenario_text(self) -> str:
        """The TOML that repeats this sweep."""
        return self._sweep.scenario_text

    @property
    def finding(self) -> str:
        """The answer to the target, or else what the sweep found."""
        return self._report.finding

    @property
    def best(self) -> dict[str, Any] | None:
        """The setting of least power that meets the target, as the `settings` of `netsync.run`.

        None if there is no target, or if no setting meets it.
        """
        target = self._view.target
        if target is None or target.chosen is None or not target.is_met:
            return None
        return self._sweep.settings(target.chosen)

    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes, which are also those of the report's figure files."""
        return [chart.name for chart in self._view.charts]

    def plot(
        self, name: str | None = None, ax: Axes | None = None, panel: int | None = None
    ) -> Axes:
        """Draw one of `plots`, by default the first, in your current Matplotlib style.

        It is drawn on `ax`, or else in a new pyplot figure. Returns the axes. Of a figure with
        several panels, `ax` gets the one that `panel` numbers from 0, by default the first. With
        neither, a new figure gets them all, and the first is returned.
        """
        from matplotlib import pyplot

        chart = named_chart(self._view.charts, name)
        require_axes(ax)
        if panel is not None and panel not in range(count := len(chart.headings)):
            raise InputError(f"panel cannot be {panel!r}. Make it 0 to {count - 1}.")
        if ax is None and panel is None:
            size = chart.inches if len(chart.headings) > 1 else None
            return chart.draw_all(pyplot.figure(figsize=size, layout="constrained"))[0]
        ax = ax or pyplot.figure(layout="constrained").subplots()
        axis, own = chart.error_axis or ("y", RADIANS)
        if own != RADIANS and (unit := unit_along(ax, axis, own)) != own:
            chart = named_chart(SweepView(self._sweep, unit).charts, name)
        chart.draw(ax, panel or 0)
        return ax

    def summary(self) -> dict[str, Any]:
        """The size of the sweep, and what its report says in words."""
        return {
            "settings": self._sweep.plan.setting_count,
            "trials": self._sweep.plan.trials,
            "runs": len(self._sweep.table),
            "finding": self.finding,
            "best": self.best,
            "warnings": list(self._report.warnings),
            "notes": list(self._report.notes),
        }

    def to_dataframe(self, name: str = "runs") -> pd.DataFrame:
        """The table "runs", which is results.csv, or "settings", with each one's trials combined.

        In "settings" an RMS error or a bound is the root of the mean square, and any other figure
        the mean. Columns that end in `.low` and `.high` hold 95% confidence intervals.
        """
        if name == "settings":
            return self._settings()
        if name != "runs":
            choices = suggest(str(name), ("runs", "settings"))
            raise InputError(f"This result has no table '{name}'. {choices}")
        table = self._sweep.table.copy()
        table.attrs[SCENARIO_ATTRIBUTE] = self._sweep.scenario_text
        return table

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the table and the scenario. Such a copy can be loaded and drawn, not resumed."""
        require_no_sweep(with_home(os.fspath(folder)))
        table = self._sweep.table.astype(object)
        columns = {name: table[name].where(table[name].notna(), None).tolist() for name in table}
        with output_folder(folder) as staging:
            write_text(staging / "scenario.toml", self._sweep.scenario_text)
            write_table(staging / RESULTS, columns)

    def is_saved_in(self, folder: Path) -> bool:
        """Whether the folder holds this study, with as many runs."""
        if not holds_a_sweep(folder):
            return False
        saved = SavedSweep.in_folder(folder)
        alike = saved.scenario_text == self.scenario_text
        return alike and len(saved.table) == len(self._sweep.table)

    def __repr__(self) -> str:
        return f"<SweepResult of {counted(len(self._sweep.table), 'run')}: {self._report.subtitle}>"

    def _repr_html_(self) -> str:
        report = self._report
        table, notes = report.tables[0], list(report.notes)
        shown = [table] if len(table.rows) <= _MOST_ROWS else []
        notes.append(f'to_dataframe("settings") has a row a setting. plot() draws: {self.plots}.')
        heading = f"{report.title}: {report.subtitle}"
        return notebook_html(heading, report.finding, *shown, warnings=report.warnings, notes=notes)

    @cached_property
    def _report(self) -> Report:
        return self._view.report()

    def _settings(self) -> pd.DataFrame:
        sweep, measures, target = self._sweep, self._view.measures, self._view.target
        places, columns = list(np.ndindex(sweep.shape)), dict[str, Any]()
        for axis, dimension in enumerate(sweep.dimensions):
            cells = sweep.plan.cells[dimension.key]
            columns[dimension.key] = [cells[where[axis]] for where in places]
        columns |= columns_of_tables([sweep.varied(where) for where in places])
        failed = sweep.reduced(np.sum, sweep.table["failure"].notna().to_numpy())
        columns |= {"runs": sweep.runs.ravel(), "failed": np.nan_to_num(failed).astype(int).ravel()}
        if measures.has_clocks:
            columns["starting_up"] = measures.starting_up.ravel()
        if target:
            columns["meets_target"] = target.meets.ravel()
            columns["trials_within_target"] = target.passes.astype(int).ravel()
        for field in self._fields():
            estimates = sweep.field_estimates(field)
            if estimates.exists:
                columns[field] = estimates.value.ravel()
            if estimates.exists and ("error" in field or "power" in field):
                columns[f"{field}.low"] = estimates.low.ravel()
                columns[f"{field}.high"] = estimates.high.ravel()
        return pd.DataFrame(columns)

    def _fields(self) -> list[str]:
        """The numbers of a run's summary. With running clocks, errors are in seconds only."""
        table, clocks = self._sweep.table, self._view.measures.has_clocks
        numbers = table.select_dtypes("number").columns.difference(self._sweep.plan.cells, False)
        known = {name: found for name in numbers if (found := quantity(name))}
        fields = [name for name in known if not (clocks and known[name].unit == "rad")]
        return sorted(fields, key=lambda name: (not name.startswith("dec"), "error" not in name))
