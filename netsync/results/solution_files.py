"""What `netsync solve --out` writes."""

import os
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

import netsync
from netsync.core.errors import InputError
from netsync.core.offsets import Seconds
from netsync.formats.output.files import check_output_folder, output_folder, write_json, write_table
from netsync.formats.output.folder import MANIFEST
from netsync.formats.text import PathLike
from netsync.results.folders import require_no_sweep
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.solution import Solution

Columns = dict[str, Collection[Any]]

FILES = ("phases.csv", "residuals.csv", "summary.json")
PAGE_FILES = {  # what the report of each kind of result adds
    "fit": ("report.html", "offsets.png", "offsets.pdf", "residuals.png", "residuals.pdf"),
    "stability": ("report.html", "allan_deviation.png", "allan_deviation.pdf"),
}


def check_solution_folder(folder: Path, *sources: Path, names: Collection[str] = FILES) -> None:
    """Refuse, before solving, a folder in which the solution would replace other work."""
    require_no_sweep(folder)
    if all(os.path.lexists(folder / name) for name in ("scenario.toml", "nodes.csv", MANIFEST)):
        raise InputError(f"{folder} holds a run. Choose another output folder.")
    check_output_folder(folder, names, inputs=sources)


def save_solution(solution: Solution | OffsetFit, folder: PathLike) -> None:
    """Write `phases.csv`, `residuals.csv` and `summary.json`: all of them, or none."""
    with output_folder(folder) as staging:
        tables = solution.columns() if isinstance(solution, Solution) else _fit_columns(solution)
        for name, columns in tables.items():
            write_table(staging / f"{name}.csv", columns)
        summary = {**solution.summary(), "netsync_version": netsync.__version__}
        write_json(staging / "summary.json", summary)


def _fit_columns(fit: OffsetFit) -> dict[str, Columns]:
    clocks, rows = fit.clock_columns(), fit.row_columns()
    for name in {"offset", "last_offset"} & set(clocks):
        clocks[name] = _every_digit(clocks[name])
    if (time := fit.measurements.time) is not None:
        rows["time"] = _times(time)
    return {"phases": clocks, "residuals": rows}


def _times(time: Seconds) -> Collection[Any]:
    """As floats if those print every digit, which is several times as quick."""
    scale = 10.0 ** (15 - len(f"{np.abs(time.whole).max(initial=0):.0f}"))
    digits = np.rint(time.fraction * scale)
    if (np.abs(digits / scale - time.fraction) < 2e-13).all():
        return np.asarray((time.whole * scale + digits) / scale)
    return _every_digit(time.decimals())


def _every_digit(values: Collection[Decimal]) -> list[str | None]:
    return [None if value.is_nan() else f"{value:f}" for value in values]
