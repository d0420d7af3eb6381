"""From a result, in memory or on disk, to its figures and its page."""

import os
import tempfile
from pathlib import Path

import pandas as pd

from netsync.core.errors import InputError
from netsync.core.types import Progress, no_progress
from netsync.formats.output.files import output_folder, write_text
from netsync.report.content import Report
from netsync.report.fit import describe_fit
from netsync.report.load import load
from netsync.report.page import render_page
from netsync.report.run.describe import describe_run
from netsync.report.solution import describe_solution
from netsync.report.stability import describe_stability
from netsync.report.style import house_style, save_figure
from netsync.report.sweep.describe import describe_sweep
from netsync.report.sweep.result import SweepResult
from netsync.results import stability_files
from netsync.results.run import RunResult
from netsync.results.solution_files import check_solution_folder, save_solution
from netsync.scenario.fields import with_home
from netsync.solvers.logs.display import DisplayedFit
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.solution import Solution
from netsync.solvers.solution_display import DisplayedSolution
from netsync.solvers.stability.result import Stability
from netsync.sweeps.journal import holds_a_sweep

PAGE = "report.html"


def write_report(result: object = None, /, folder: str | os.PathLike[str] | None = None) -> Path:
    """Draw a result's figures and its page, and return the path of the page.

    `write_report(folder)` draws what is saved in a folder. `write_report(result, folder)` saves
    a result there first. Without a folder, a result from `load` is drawn where it lies, and any
    other in a new temporary folder. Every figure is saved beside the page as PNG and PDF.
    """
    if folder is None and isinstance(result, str | os.PathLike):
        result, folder = None, result
    if folder is None and result is None:
        raise InputError("write_report: give a result, or the folder of one.")
    if isinstance(result, pd.DataFrame):
        result = load(result)
    home = getattr(result, "folder", None)
    path = with_home(os.fspath(folder or home or tempfile.mkdtemp(prefix="netsync-")))
    if result is not None and path.absolute() != home:
        _save(result, path)
    draw_report(path, result=result if isinstance(result, RunResult | OffsetFit) else None)
    return path / PAGE


def draw_report(
    folder: Path, progress: Progress = no_progress, result: RunResult | OffsetFit | None = None
) -> Report:
    """Draw what is saved in `folder`. Giving a result that is still in memory spares reading it."""
    progress("Drawing the report", None)
    report = _describe(folder, result)
    with house_style(), output_folder(folder, keep=True) as staging:
        pictures = [(plot, save_figure(plot.figure, staging, plot.name)) for plot in report.plots]
        write_text(staging / PAGE, render_page(report, pictures))
    return report


def _save(result: object, folder: Path) -> None:
    if isinstance(result, RunResult):
        result.save(folder)
    elif isinstance(result, SweepResult):
        if not result.is_saved_in(folder):
            result.save(folder)
    elif isinstance(result, Solution | OffsetFit):
        check_solution_folder(folder)
        save_solution(result, folder)
    elif isinstance(result, Stability):
        check_solution_folder(folder, names=stability_files.FILES)
        stability_files.save_stability(result, folder)
    else:
        raise InputError(
            f"write_report: a {type(result).__name__} cannot be saved in {folder}. "
            "Give the folder that it was saved in, and nothing else."
        )


def _describe(folder: Path, result: RunResult | OffsetFit | None) -> Report:
    if result is None and holds_a_sweep(folder):
        return describe_sweep(folder)
    saved = result or load(folder)
    if isinstance(saved, DisplayedFit):
        return describe_fit(saved)
    if isinstance(saved, Stability):
        return describe_stability(saved)
    if isinstance(saved, DisplayedSolution):
        return describe_solution(saved)
    return describe_run(saved)
