"""What `netsync solve --out` writes."""

from collections.abc import Collection
from typing import Any

import numpy as np

import netsync
from netsync.core.offsets import Seconds
from netsync.formats.output import output_folder, write_json, write_table
from netsync.formats.text import PathLike
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.solution import Solution

Columns = dict[str, Collection[Any]]

FILES = ("phases.csv", "residuals.csv", "summary.json")


def save_solution(solution: Solution | OffsetFit, folder: PathLike) -> None:
    """Write `phases.csv`, `residuals.csv` and `summary.json`: all of them, or none."""
    with output_folder(folder) as staging:
        write_table(staging / "phases.csv", _node_columns(solution))
        write_table(staging / "residuals.csv", _row_columns(solution))
        write_json(staging / "summary.json", {**solution.summary(), "version": netsync.__version__})


def _node_columns(solution: Solution | OffsetFit) -> Columns:
    phases = [None] * len(solution.nodes) if solution.phases is None else solution.phases
    columns: dict[str, Collection[Any] | None] = {"node": solution.nodes, "phase": phases}
    if isinstance(solution, Solution):
        columns["offset"] = solution.offsets
    else:
        columns |= {
            "offset": _every_digit(solution.exact_offsets),
            "skew_ppm": solution.skews_ppm,
            "last_offset": _every_digit(solution.last_offsets),
            "offset_error": solution.offset_errors,
            "skew_error_ppm": solution.skew_errors_ppm,
            "last_offset_error": solution.last_offset_errors,
        }
    return {name: column for name, column in columns.items() if column is not None}


def _row_columns(solution: Solution | OffsetFit) -> Columns:
    rows, labels = solution.measurements, solution.nodes
    columns: Columns = {
        "i": [labels[node] for node in rows.i.tolist()],
        "j": [labels[node] for node in rows.j.tolist()],
    }
    if isinstance(solution, OffsetFit) and (times := _every_digit(solution.measurements.time)):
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
