"""The folder that `netsync stability --out` writes."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import netsync
from netsync.formats.output.files import output_folder, write_json, write_table, write_text
from netsync.formats.text import PathLike
from netsync.results.reading import damaged, read_summary
from netsync.solvers.stability.result import PairStability, Stability

FILES = ("allan_deviation.csv", "levels.csv", "clocks.toml", "summary.json")
_CURVES = ("tau", "allan_deviation", "model_deviation")


def save_stability(result: Stability, folder: PathLike) -> None:
    with output_folder(folder) as staging:
        for name, columns in result.columns().items():
            write_table(staging / f"{name}.csv", columns)
        write_text(staging / "clocks.toml", result.clocks_toml())
        summary = {**result.summary(), "netsync_version": netsync.__version__}
        write_json(staging / "summary.json", summary)


def holds_stability(folder: Path) -> bool:
    summary = folder / "summary.json"
    return os.path.lexists(summary) and "pairs" in read_summary(summary)


def load_stability(folder: Path) -> Stability:
    summary = read_summary(folder / "summary.json")
    try:
        pairs: list[dict[str, Any]] = [
            {each.name: pair[each.name] for each in fields(PairStability)}
            | {name: np.array(pair[name], float) for name in _CURVES}
            for pair in summary["pairs"]
        ]
        result = Stability([PairStability(**pair) for pair in pairs], list(summary["warnings"]))
        result.tables(), result.clocks_toml()  # these use every field, and so find a wrong one
    except (KeyError, TypeError, ValueError):
        raise damaged(folder / "summary.json", "a pair's figures are missing or wrong") from None
    return result
