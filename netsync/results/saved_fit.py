"""Opening the folder that `netsync solve --out` wrote for a clock log."""

import copy
import os
from pathlib import Path
from typing import Any

from netsync.core.types import Floats
from netsync.results.reading import damaged, read_columns, read_summary
from netsync.solvers.logs.display import Columns, DisplayedFit
from netsync.solvers.logs.result import Step

_NUMBER = int | float
_KINDS: dict[str, Any] = {
    "nodes": int,
    "rows": int,
    "verdict": str,
    "unique": bool,
    "skews_held": bool,
    "line_fits": bool,
    "references": list,
    "steps": list,
    "warnings": list,
    "cost": _NUMBER,
    "rms_residual": _NUMBER,
    "last_time": _NUMBER | None,
    "period": _NUMBER | None,
}
_UNCHECKED = "An earlier release made this fit, and did not look for steps or wander. Fit it again."
_TIMED = ("last_offset", "last_offset_stderr", "skew_ppm", "skew_stderr_ppm")


def holds_a_fit(folder: Path) -> bool:
    names = ("phases.csv", "residuals.csv", "summary.json")
    present = all(os.path.lexists(folder / name) for name in names)
    return present and "rms_residual" in read_summary(folder / "summary.json")


class SavedFit(DisplayedFit):
    """The figures and tables of an `OffsetFit`, with its offsets as floats."""

    def __init__(self, folder: Path) -> None:
        self.folder, path = folder.absolute(), folder / "summary.json"
        summary = read_summary(path)
        is_timed = summary.get("last_time") is not None
        earlier: dict[str, Any] = {
            "line_fits": True,
            "steps": [],
            "warnings": [_UNCHECKED] * is_timed,
        }
        self._summary = summary = earlier | summary
        for name, kind in _KINDS.items():
            if not isinstance(summary.get(name, ...), kind):
                raise damaged(path, f"'{name}' is missing or of the wrong kind")
        try:
            self.steps = [Step(**step) for step in summary["steps"]]
        except TypeError:
            raise damaged(path, "'steps' is not a list of steps") from None
        numbers = ("phase", "offset", "offset_stderr", *_TIMED * is_timed)
        self._clocks = read_columns(folder / "phases.csv", numbers, ("node",))
        numbers = ("residual", *["time"] * is_timed)
        self._rows = read_columns(folder / "residuals.csv", numbers, ("i", "j"))
        self.nodes: list[str] = list(self._clocks["node"])
        self.references: tuple[str, ...] = tuple(summary["references"])
        self.offsets, self.offset_stderrs = self._column("offset"), self._column("offset_stderr")
        self.last_offsets, self.last_offset_stderrs, self.skews_ppm, self.skew_stderrs_ppm = map(
            self._column, _TIMED
        )
        self.residuals: Floats = self._rows["residual"].to_numpy(float)
        self.verdict: str = summary["verdict"]
        self.cost: float = summary["cost"]
        self.rms_residual: float = summary["rms_residual"]
        self.line_fits: bool = summary["line_fits"]
        self.warnings: list[str] = summary["warnings"]

    def summary(self) -> dict[str, Any]:
        return copy.deepcopy(self._summary)

    def clock_columns(self) -> Columns:
        return {name: self._clocks[name].to_numpy() for name in self._clocks}

    def row_columns(self) -> Columns:
        return {name: self._rows[name].to_numpy() for name in self._rows}

    def _column(self, name: str) -> Floats | None:
        return self._clocks[name].to_numpy(float) if name in self._clocks else None
