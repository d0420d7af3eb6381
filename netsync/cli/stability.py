"""`netsync stability`."""

from pathlib import Path
from typing import Annotated

import typer

from netsync.cli.options import JsonOption, OutOption
from netsync.cli.reading import (
    Columns,
    CounterBits,
    DateOrder,
    Nominal,
    Period,
    Tick,
    Unit,
    read_file,
)
from netsync.core.errors import InputError


def stability(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A clock log, of offsets or of frequencies.")
    ],
    interval: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="The time between readings that have no times; else the shortest averaging time.",
        ),
    ] = None,
    period: Period = None,
    column: Columns = None,
    unit: Unit = None,
    tick: Tick = None,
    counter_bits: CounterBits = None,
    date_order: DateOrder = None,
    nominal: Nominal = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the Allan deviation of a clock log, and the noise levels to simulate its clocks."""
    from netsync.cli.console import print_json, print_notes, print_table, print_warnings
    from netsync.cli.long_work import steady_progress
    from netsync.core.offsets import Offsets
    from netsync.results.solution_files import PAGE_FILES, check_solution_folder
    from netsync.results.stability_files import FILES, save_stability
    from netsync.solvers.stability.analysis import stability as measure

    if out is not None:
        check_solution_folder(out, log, names=(*FILES, *PAGE_FILES["stability"]))
    rows = read_file(log, column, unit, interval, tick, counter_bits, date_order, nominal)
    if not isinstance(rows, Offsets):
        raise InputError(f"{log} holds phases. If they are times, say so as in --unit s.")
    if rows.time is None:
        raise InputError(f"{log} has no times. Give the time between rows, as in --interval 1s.")
    with steady_progress() as progress:
        result = measure(rows, interval=interval, period=period, progress=progress)
        if out is not None:
            from netsync.report.write import draw_report

            save_stability(result, out)
            draw_report(out, progress)
    if as_json:
        print_json(result.summary())
    else:
        for table in result.tables():
            print_table(table)
        print(f"\n{result.clocks_toml()}")
    print_warnings(result.warnings)
    if out is not None:
        print_notes([f"Saved in {out}. Open {out / 'report.html'}"])
