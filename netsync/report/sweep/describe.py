"""The report of a sweep."""

from pathlib import Path

from netsync.formats.text import read_text
from netsync.formats.wording import counted
from netsync.report.content import Report
from netsync.report.sweep.boumal import PaperStudy
from netsync.report.sweep.finding import finding
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.plots import sweep_plots
from netsync.report.sweep.saved import SavedSweep
from netsync.report.sweep.tables import failure_table, settings_table


def describe_sweep(folder: Path) -> Report:
    sweep, notes = SavedSweep(folder), []
    if paper := PaperStudy.recognized(sweep):
        sentence, tables, plots = paper.finding(), paper.tables(), paper.plots()
    else:
        measures = Measures.of(sweep)
        sentence, plots = finding(sweep, measures), sweep_plots(sweep, measures)
        tables = [settings_table(sweep, measures)]
        if measures.has_spikes:
            notes.append(
                "Brief errors, as after a restart, outweigh the usual ones in some settings. "
                "The table's median leaves them out."
            )

    plan = sweep.plan
    if split := int((sweep.column("components") > 1).sum()):
        sentence += (
            f" But in {counted(split, 'run')} the network is in pieces. Each is measured on its "
            "own, and a lone node has no error, so a broken network can look more accurate."
        )
    if len(sweep.table) < plan.run_count:
        notes.append(
            f"This sweep is unfinished: {len(sweep.table):,} of {plan.run_count:,} runs are here. "
            "The command that began it goes on with the rest."
        )
    if failed := int(sweep.table["failure"].notna().sum()):
        tables.append(failure_table(sweep))
        notes.append(
            f"{failed:,} of {counted(len(sweep.table), 'run')} failed. No figure includes them, "
            "and each figure that lacks some says so."
        )
    notes += [
        f"Varying {key} changed no result. Check that these runs have a use for it."
        for key in sweep.idle_keys()
    ]
    if "notes" in sweep.table and len(remarks := sweep.table["notes"].dropna()):
        notes.append(
            f"The column 'notes' of the table has remarks on {counted(len(remarks), 'run')}, "
            f"such as: {remarks.iloc[-1]}"
        )
    return Report(
        title=plan.draft(0).validated().title or "A netsync sweep",
        subtitle=f"{counted(plan.setting_count, 'setting')} × {counted(plan.trials, 'trial')}",
        finding=sentence,
        notes=notes,
        tables=tables,
        plots=plots,
        scenario=read_text(folder / "scenario.toml"),
    )
