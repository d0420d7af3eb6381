"""`netsync report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out folder of a run or a sweep.")],
) -> None:
    """Draw a saved run or sweep: figures as PNG and PDF, and one HTML page."""
    from netsync.cli.console import console, print_notes, print_warnings
    from netsync.cli.long_work import steady_progress
    from netsync.report.write import PAGE, draw_report

    with steady_progress() as progress:
        drawn = draw_report(folder, progress)
    console().print(drawn.finding, soft_wrap=True)
    print_warnings(drawn.warnings)
    print_notes([*drawn.notes, f"Open {folder / PAGE}"])
