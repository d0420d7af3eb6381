"""From a folder of results to its figures and its page."""

import os
from pathlib import Path

from netsync.core.errors import InputError
from netsync.core.types import Progress, no_progress
from netsync.formats.output.files import output_folder, write_text
from netsync.report.content import Report
from netsync.report.page import render_page
from netsync.report.style import house_style, save_figure
from netsync.sweeps.journal import holds_a_sweep

PAGE = "report.html"


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Draw the run or the sweep that is saved in `folder`, and return the path of its page.

    Every figure is saved beside the page as PNG and PDF.
    """
    draw_report(Path(folder))
    return Path(folder) / PAGE


def draw_report(folder: Path, progress: Progress = no_progress) -> Report:
    progress("Drawing the report", None)
    report = _describe(folder)
    with house_style(), output_folder(folder, keep=True) as staging:
        pictures = [(plot, save_figure(plot.figure, staging, plot.name)) for plot in report.plots]
        write_text(staging / PAGE, render_page(report, pictures))
    return report


def _describe(folder: Path) -> Report:
    if holds_a_sweep(folder):
        from netsync.report.sweep.describe import describe_sweep

        return describe_sweep(folder)
    if os.path.lexists(folder / "scenario.toml") and os.path.lexists(folder / "summary.json"):
        from netsync.report.run.describe import describe_run

        return describe_run(folder)
    problem = "holds neither a run nor a sweep" if os.path.isdir(folder) else "is not a folder"  # noqa: PTH112
    raise InputError(
        f"{folder} {problem}. Give the --out folder of `netsync run` or `netsync sweep`."
    )
