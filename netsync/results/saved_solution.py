"""Opening the folder that `netsync solve --out` wrote for phase measurements."""

import copy
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from netsync.core.types import Floats
from netsync.results.reading import damaged, read_columns, read_summary
from netsync.solvers.solution_display import DisplayedSolution

_KINDS = {
    "nodes": int,
    "rows": int,
    "components": int,
    "method": str,
    "verdict": str,
    "cost": int | float,
    "gap_bound": int | float,
    "distrusted": list | None,
}


def holds_a_solution(folder: Path) -> bool:
    names = ("phases.csv", "residuals.csv", "summary.json")
    present = all(os.path.lexists(folder / name) for name in names)
    return present and "rank" in read_summary(folder / "summary.json")  # a fitted log has none


class SavedSolution(DisplayedSolution):
    """The figures and tables of a `Solution`. Its folder does not hold the measurements."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._summary = read_summary(folder / "summary.json")
        for name, kind in _KINDS.items():
            if not isinstance(self._summary.get(name, ...), kind):
                raise damaged(folder / "summary.json", f"'{name}' is missing or of the wrong kind")
        self._tables = {
            "phases": read_columns(folder / "phases.csv", ("phase",), ("node",)),
            "residuals": read_columns(folder / "residuals.csv", ("residual",), ("i", "j")),
        }
        self.nodes: list[str] = list(self._tables["phases"]["node"])
        self.phases: Floats = self._tables["phases"]["phase"].to_numpy(float)
        self.residuals: Floats = self._tables["residuals"]["residual"].to_numpy(float)
        self.method: str = self._summary["method"]
        self.verdict: str = self._summary["verdict"]
        self.cost: float = self._summary["cost"]
        self.gap_bound: float = self._summary["gap_bound"]

    def summary(self) -> dict[str, Any]:
        return copy.deepcopy(self._summary)

    def columns(self) -> dict[str, dict[str, Collection[Any]]]:
        return {
            name: {column: table[column].to_numpy() for column in table}
            for name, table in self._tables.items()
        }
