"""`netsync sweep`."""

from pathlib import Path
from textwrap import fill
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from netsync.cli.options import EngineOption, ProtocolOption, ScenarioArgument, SetOption

if TYPE_CHECKING:
    from netsync.report.content import Report

_MOST_ROWS = 40
_WIDEST = 500
_NARROWEST = 11  # of a column, where its heading is broken


def sweep(
    scenario: ScenarioArgument,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Keep the results here. The same command resumes."),
    ],
    assignments: SetOption = None,
    protocols: ProtocolOption = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. By default, one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ] = None,
    engine: EngineOption = "auto",
) -> None:
    """Run every setting of a study in every trial. The exit status is 1 if a run fails."""
    from netsync.cli.console import print_notes, print_warnings
    from netsync.cli.long_work import steady_progress
    from netsync.formats.wording import counted
    from netsync.scenario.loading import parse_settings, read_draft
    from netsync.sweeps.sweep import prepare, run_study
    from netsync.sweeps.table import RESULTS

    started = monotonic()
    draft = read_draft(scenario)
    print_notes(draft.notes)
    with steady_progress() as progress:
        settings = parse_settings(assignments or ())
        study = prepare(draft, settings, None, protocols, engine, progress)
        try:
            counts = run_study(study, out, jobs, scheduler, progress)
        except KeyboardInterrupt:
            print_notes([f"The finished runs are kept in {out}. The same command goes on."])
            raise

        from netsync.report.write import PAGE, draw_report

        report = draw_report(out, progress)

    _print_report(report)
    print_warnings(report.warnings)
    print_notes(report.notes)
    earlier = f" ({counts.reused:,} done earlier)" if counts.reused else ""
    print_notes(
        [
            f"{counted(counts.total, 'run')}{earlier} in {monotonic() - started:,.0f} s. "
            f"The table is {out / RESULTS}. Open {out / PAGE}"
        ]
    )
    if counts.failed:
        print_notes([f"The first failure: {counts.first_failure}"])
        raise typer.Exit(1)


def _print_report(report: "Report") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from netsync.cli.console import console

    terminal, results = console(), report.tables[0]
    terminal.print(report.finding, soft_wrap=True)
    if len(results.rows) > _MOST_ROWS:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, name in enumerate(results.header):
        heading = Text(fill(name, max(_NARROWEST, *(len(row[place]) for row in results.rows))))
        table.add_column(heading, justify="left" if place < results.labels else "right")
    for row in results.rows:
        table.add_row(*map(Text, row))
    terminal.width = _WIDEST  # a long line is better than numbers cut short
    terminal.print(f"\n{results.title}", table, "")
