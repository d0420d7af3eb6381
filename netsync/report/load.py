"""Opening any saved folder as the result that it holds."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from netsync.core.errors import InputError
from netsync.formats.output.folder import require_whole
from netsync.results.saved_fit import SavedFit, holds_a_fit
from netsync.results.saved_run import holds_a_run, load_run
from netsync.results.saved_solution import SavedSolution, holds_a_solution
from netsync.results.stability_files import holds_stability, load_stability
from netsync.scenario.fields import with_home
from netsync.sweeps.journal import holds_a_sweep


def load(folder: str | os.PathLike[str] | pd.DataFrame) -> Any:
    """Open a folder that `--out` or `save` wrote, in this release or an earlier one.

    A run comes back as the `RunResult` that `netsync.run` returned, with the labels of a file or
    a graph as text. Every kind of result displays in a notebook and has `plot`. A sweep comes back
    as a `SweepResult`, also from the table that `netsync.sweep` returned.
    """
    if isinstance(folder, pd.DataFrame):
        return _load_sweep(folder)
    path = with_home(os.fspath(folder))
    if not os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(f"{folder} is not a folder. Give the --out folder of a netsync command.")
    require_whole(path)
    if holds_a_sweep(path):
        return _load_sweep(path)
    if holds_a_run(path):
        return load_run(path)
    if holds_a_solution(path):
        return SavedSolution(path)
    if holds_a_fit(path):
        return SavedFit(path)
    if holds_stability(path):
        return load_stability(path)
    raise InputError(
        f"{folder} holds neither a run nor a sweep, nor any other result. "
        "Give the --out folder of a netsync command."
    )


def _load_sweep(source: Path | pd.DataFrame) -> Any:
    # Imported here, since it brings Matplotlib along.
    from netsync.report.sweep.result import SweepResult
    from netsync.report.sweep.saved import SavedSweep

    if isinstance(source, Path):
        return SweepResult(SavedSweep.in_folder(source))
    return SweepResult(SavedSweep.of_table(source))
