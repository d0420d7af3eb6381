"""How a fitted log shows itself, whether it was just fitted or loaded from a folder."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from netsync.core.display import Plottable, Table, as_dataframe, notebook_html
from netsync.core.units import format_time
from netsync.solvers.logs.checks import printable

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Collection[Any]]

CLOCKS_SHOWN = 20
_STEPS_SHOWN = 10
_UNIX_TIMES = 3e8, 4e9  # from 1979 to 2096; no uptime is so long
_UNITS = (("s", 1), ("ms", 10**3), ("µs", 10**6), ("ns", 10**9))


class DisplayedFit(Plottable, ABC):
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The figures as JSON values: what `netsync solve --json` prints."""

    @abstractmethod
    def clock_columns(self) -> Columns:
        """A row a clock. Offsets may be `Decimal`, to keep every digit."""

    @abstractmethod
    def row_columns(self) -> Columns:
        """A row a measurement."""

    def to_dataframe(self, name: str = "clocks") -> "pd.DataFrame":
        """The table "clocks", "residuals" (a row a measurement) or "steps". Times are seconds."""
        clocks = {
            heading: column if heading == "node" else np.array(column, float)
            for heading, column in self.clock_columns().items()
        }
        first = ("node", "last_offset", "last_offset_stderr", "skew_ppm", "skew_stderr_ppm")
        clocks = {heading: clocks[heading] for heading in first if heading in clocks} | clocks
        if self.summary()["period"] is None:
            del clocks["phase"]
        steps = self.summary()["steps"]
        tables: dict[str, Columns] = {
            "clocks": clocks,
            "residuals": self.row_columns() if name == "residuals" else {},
            "steps": {key: [step[key] for step in steps] for key in ("node", "time", "size")},
        }
        return as_dataframe(tables, "clocks" if name == "phases" else name)

    def headline(self) -> str:
        summary = self.summary()
        return f"{summary['nodes']:,} clocks fitted to {summary['rows']:,} offsets"

    def standing(self) -> tuple[str, str]:
        """The verdict and its meaning. A proof about the arithmetic never hides a poor model."""
        summary = self.summary()
        if summary["verdict"] == "inconclusive":
            return "inconclusive", "the fit could not be shown to be the best"
        if not summary["line_fits"]:
            return "a line does not fit", "see the warnings"
        if summary["verdict"] != "certified":
            return summary["verdict"], "not shown to be a global optimum, though it may be one"
        if summary["skews_held"]:
            return "certified", "the best offsets for these skews"
        if summary["steps"]:
            return "certified", "the best lines between the steps"
        return "certified", "the only global optimum" if summary["unique"] else "a global optimum"

    def clock_table(self) -> Table:
        """The clocks that are not references, with where they end first."""
        summary, columns = self.summary(), {k: list(v) for k, v in self.clock_columns().items()}
        held = set(summary["references"])
        free = [index for index, node in enumerate(columns["node"]) if str(node) not in held]
        offset = "last_offset" if "last_offset" in columns else "offset"
        rows = []
        for index in free[:CLOCKS_SHOWN]:
            cell = {name: column[index] for name, column in columns.items()}
            rows.append([printable(cell["node"]), _time(cell[offset], cell[f"{offset}_stderr"])])
            if "skew_ppm" in cell:
                rows[-1].append(_skew(cell["skew_ppm"], cell["skew_stderr_ppm"]))
        header = ["node", offset.replace("_", " "), *["skew (ppm)"] * ("skew_ppm" in columns)]
        note = "± is one standard error." if any("±" in "".join(row[1:]) for row in rows) else ""
        if summary["last_time"] is not None:
            note = f"The log ends at {format_moment(summary['last_time'])}. {note}"
        if len(free) > len(rows):
            note += f" These are the first {len(rows)} of {len(free):,} clocks."
        return Table("Clocks", header, rows, note.strip())

    def step_table(self) -> Table | None:
        steps = self.summary()["steps"]
        largest = sorted(range(len(steps)), key=lambda k: -abs(steps[k]["size"]))[:_STEPS_SHOWN]
        rows = [
            [
                printable(step["node"]),
                "+" * (step["size"] > 0) + format_time(step["size"]),
                format_moment(step["before"]),
                format_moment(step["after"]),
            ]
            for step in (steps[k] for k in sorted(largest))
        ]
        note = f"These are the {len(rows)} largest of {len(steps):,} steps."
        header = ["stepped", "by", "between", "and"]
        return Table("Steps", header, rows, note * (len(rows) < len(steps))) if rows else None

    def tables(self) -> list[Table]:
        return [table for table in (self.clock_table(), self.step_table()) if table]

    def _notes(self) -> Sequence[str]:
        return ()

    def __repr__(self) -> str:
        summary = self.summary()
        return (
            f"<{type(self).__name__} of {summary['nodes']:,} clocks: {self.standing()[0]}, "
            f"rms_residual={summary['rms_residual']:.3g}, steps={len(summary['steps']):,}, "
            f"warnings={len(summary['warnings'])}>"
        )

    def _repr_html_(self) -> str:
        summary = self.summary()
        verdict = (
            f"Verdict: {': '.join(self.standing())}. "
            f"The residuals are {format_time(summary['rms_residual'])} RMS."
        )
        parts: list[Table | str] = [*self.tables(), verdict]
        return notebook_html(
            self.headline(), *parts, warnings=summary["warnings"], notes=self._notes()
        )


def is_unix_time(seconds: float) -> bool:
    return _UNIX_TIMES[0] < seconds < _UNIX_TIMES[1]


def format_moment(seconds: float) -> str:
    if is_unix_time(seconds):
        return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{seconds:,.3f}".rstrip("0").rstrip(".") + " s"


def _time(seconds: Decimal | float, error: float) -> str:
    size = max(abs(float(seconds)), error if error > 0 else 0.0)
    name, scale = next((unit for unit in _UNITS if size * unit[1] >= 1), _UNITS[-1])
    text = _with_error(seconds * scale, error * scale, 12 - round(math.log10(scale)))
    return text if math.isnan(seconds) else f"{text} {name}"


def _skew(ppm: float, error: float) -> str:
    return _with_error(ppm, error, 6 if abs(ppm) > 1e-2 else 11)  # a maser's is about 1e-8 ppm


def _with_error(value: Decimal | float, error: float, most_places: int) -> str:
    """To two digits of the standard error; without one, to as many places as are not zero."""
    if math.isnan(value):
        return "undetermined"
    if not error > 10.0**-most_places:
        return f"{value:z.{most_places}f}".rstrip("0").rstrip(".")
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:z.{places}f} ± {error:.{places}f}"
