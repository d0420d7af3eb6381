"""Opening any saved folder as the result that it holds."""

import os
from typing import Any

from netsync.core.errors import InputError
from netsync.formats.output.folder import require_whole
from netsync.results.saved_run import holds_a_run, load_run
from netsync.results.saved_solution import SavedSolution, holds_a_solution
from netsync.scenario.fields import with_home


def load(folder: str | os.PathLike[str]) -> Any:
    """Open a folder that `--out` or `save` wrote, in this release or an earlier one.

    A run comes back as the `RunResult` that `netsync.run` returned, with the labels of a file or
    a graph as text. Every kind of result displays in a notebook and has `plot`.
    """
    path = with_home(os.fspath(folder))
    if not os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(f"{folder} is not a folder. Give the --out folder of a netsync command.")
    require_whole(path)
    if holds_a_run(path):
        return load_run(path)
    if holds_a_solution(path):
        return SavedSolution(path)
    raise InputError(
        f"{folder} holds neither a run nor a sweep, nor any other result. "
        "Give the --out folder of a netsync command."
    )
