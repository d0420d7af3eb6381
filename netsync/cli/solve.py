"""`netsync solve` and `netsync certify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netsync.cli.options import JsonOption
from netsync.cli.reading import (
    Columns,
    CounterBits,
    DateOrder,
    Interval,
    Nominal,
    Period,
    Tick,
    Unit,
    read_file,
)
from netsync.core.errors import InputError

if TYPE_CHECKING:
    from netsync.core.measurements import Measurements
    from netsync.core.offsets import Offsets

MeasurementsFile = Annotated[
    Path,
    typer.Argument(
        metavar="MEASUREMENTS",
        help="A table with columns i, j and phase or offset (and perhaps weight, sigma, time), "
        "a clock log, a 2D pose graph, or a Hermitian matrix.",
    ),
]


def solve(
    measurements: MeasurementsFile,
    method: Annotated[
        str,
        typer.Option(
            metavar="auto|eig|gpm|rtr|sdp|lud",
            help="auto seeks the global optimum; lud withstands outliers.",
        ),
    ] = "auto",
    period: Period = None,
    reference: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="A node to hold at zero. Repeatable.")
    ] = None,
    column: Columns = None,
    unit: Unit = None,
    interval: Interval = None,
    tick: Tick = None,
    counter_bits: CounterBits = None,
    date_order: DateOrder = None,
    nominal: Nominal = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the estimate and the residuals here, and draw a log."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate phases, or clock offsets and skews, from measurements, and certify the result."""
    from netsync.cli.console import print_json, print_notes, print_warnings
    from netsync.cli.long_work import steady_progress
    from netsync.cli.solve_view import remarks, show_solution
    from netsync.core.offsets import Offsets
    from netsync.results.solution_files import PAGE_FILES, check_solution_folder, save_solution
    from netsync.solvers.logs.result import OffsetFit
    from netsync.solvers.solve import solve as solve_measurements

    if out is not None:
        check_solution_folder(out, measurements)
    rows = read_file(measurements, column, unit, interval, tick, counter_bits, date_order, nominal)
    if out is not None and isinstance(rows, Offsets):
        check_solution_folder(out, names=PAGE_FILES["fit"])
    with steady_progress() as progress:
        solution = solve_measurements(
            rows, method, period=period, reference=reference or (), progress=progress
        )
        if out is not None:
            progress("Writing", None)
            save_solution(solution, out)
            if isinstance(solution, OffsetFit):
                from netsync.report.write import draw_report

                draw_report(out, progress, solution)
    print_notes(remarks(solution, asked_for=len(set(reference or ()))))
    if as_json:
        print_json(solution.summary())
    else:
        show_solution(solution, out)
    if isinstance(solution, OffsetFit):
        print_warnings(solution.warnings)


def certify(
    measurements: MeasurementsFile,
    phases: Annotated[
        Path, typer.Argument(metavar="PHASES", help="A table with columns node and phase.")
    ],
    answer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The column of PHASES to judge, as decentralized."),
    ] = None,
    period: Period = None,
    column: Columns = None,
    unit: Unit = None,
    as_json: JsonOption = False,
) -> None:
    """Judge whether phases are the global optimum. The exit status is 1 unless certified."""
    from netsync.cli.console import print_json, print_notes
    from netsync.cli.long_work import steady_progress
    from netsync.cli.solve_view import component_remarks, show_certificate
    from netsync.formats.phases import read_phases
    from netsync.formats.wording import column_option
    from netsync.solvers.certificate import certify as certify_phases
    from netsync.solvers.solution import describe

    rows = _as_phases(read_file(measurements, column, unit), period, measurements)
    chosen = None if answer is None else {"phase": answer}
    try:
        estimate = read_phases(phases, rows.nodes, columns=chosen, warn=lambda n: print_notes([n]))
    except InputError as error:  # the reader's usual cure would reach the measurements instead
        raise InputError(str(error).replace(column_option("phase"), "--answer NAME")) from None
    with steady_progress() as progress:
        progress("Certifying", None)
        certificate = certify_phases(rows, estimate)
    print_notes(component_remarks(rows))
    if as_json:
        print_json(describe(rows) | certificate.summary())
    else:
        show_certificate(rows, certificate)
    if certificate.verdict != "certified":
        raise typer.Exit(1)


def _as_phases(rows: "Measurements | Offsets", period: str | None, path: Path) -> "Measurements":
    from netsync.core.offsets import Offsets, parse_period

    if not isinstance(rows, Offsets):
        if period is not None:
            parse_period(period)
        return rows
    if rows.time is not None:
        raise InputError(
            f"{path} has times, but certify judges phases that stand still. "
            "Use netsync solve, which fits the skews and certifies its own fit."
        )
    if period is None:
        raise InputError(
            f"{path} holds offsets. Give the --period that makes phases of them; or if they do "
            "not wrap, use netsync solve, which certifies its own fit."
        )
    return rows.to_measurements(period)
