"""What `netsync solve --out` writes."""

import os
from collections.abc import Collection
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


def check_solution_folder(folder: Path, *sources: Path) -> None:
    """Refuse, before solving, a folder in which the solution would replace other work."""
    require_no_sweep(folder)
    if all(os.path.lexists(folder / name) for name in ("scenario.toml", "nodes.csv", MANIFEST)):
        raise InputError(f"{folder} holds a run. Choose another output folder.")
    check_output_folder(folder, ("phases.csv", "residuals.csv", "summary.json"), inputs=sources)


def save_solution(solution: Solution | OffsetFit, folder: PathLike) -> None:
    """Write `phases.csv`, `residuals.csv` and `summary.json`: all of them, or none."""
    with output_folder(folder) as staging:
        tables = solution.columns() if isinstance(solution, Solution) else _fit_columns(solution)
        for name, columns in tables.items():
            write_table(staging / f"{name}.csv", columns)
        summary = {**solution.summary(), "netsync_version": netsync.__version__}
        write_json(staging / "summary.json", summary)


def _fit_columns(fit: OffsetFit) -> dict[str, Columns]:
    return {"phases": _node_columns(fit), "residuals": _row_columns(fit)}


def _node_columns(solution: OffsetFit) -> Columns:
    phases = [None] * len(solution.nodes) if solution.phases is None else solution.phases
    columns: dict[str, Collection[Any] | None] = {"node": solution.nodes, "phase": phases}
    columns |= {
        "offset": _every_digit(solution.exact_offsets),
        "skew_ppm": solution.skews_ppm,
        "last_offset": _every_digit(solution.exact_last_offsets),
        "offset_stderr": solution.offset_stderrs,
        "skew_stderr_ppm": solution.skew_stderrs_ppm,
        "last_offset_stderr": solution.last_offset_stderrs,
    }
    return {name: column for name, column in columns.items() if column is not None}


def _row_columns(solution: OffsetFit) -> Columns:
    rows, labels = solution.measurements, solution.nodes
    columns: Columns = {
        "i": [labels[node] for node in rows.i.tolist()],
        "j": [labels[node] for node in rows.j.tolist()],
    }
    if times := _every_digit(solution.measurements.time):
        columns["time"] = times
    columns["residual"] = solution.residuals
    if solution.weights is not None and solution.distrusted_rows is not None:
        columns["final_weight"] = solution.weights
        columns["distrusted"] = np.isin(np.arange(len(rows.i)), solution.distrusted_rows)
    return columns


def _every_digit(seconds: Seconds | None) -> list[str | None] | None:
    if seconds is None:
        return None
    return [None if value.is_nan() else f"{value:f}" for value in seconds.decimals()]
