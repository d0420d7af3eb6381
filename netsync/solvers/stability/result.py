"""What `stability` returns."""

import json
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np

from netsync.core.display import Plottable, Table, as_dataframe, notebook_html
from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.solvers.logs.checks import LARGEST_RC_PPM, printable

if TYPE_CHECKING:
    import pandas as pd

LEVELS = ("timestamp_noise", "white_ppm", "wander_ppm")
_PAIRS_SHOWN = 20
_CURVES_SHOWN = 4


@dataclass(frozen=True, eq=False, repr=False)
class PairStability:
    """Clock `i` against clock `j`. The levels are a scenario's, for each of two like clocks."""

    i: Hashable  # a clock's label
    j: Hashable  # the other's
    tau: Floats  # the averaging times in seconds, at octaves of the interval
    allan_deviation: Floats  # overlapping, of the pair
    model_deviation: Floats  # what the levels give
    timestamp_noise: float  # seconds, for one comparison
    white_ppm: float  # white frequency noise, as the Allan deviation at 1 s
    wander_ppm: float  # the random walk of the rate, per √s
    stderrs: dict[str, float]  # the standard error of each of these three levels
    upper_bounds: dict[str, float]  # two standard errors above each level
    undetermined: list[str]  # the levels that the log cannot tell from zero
    skew_ppm: float | None  # between the two; None where a servo steers one
    flicker_floor: float | None  # the Allan deviation of flicker frequency noise, where it shows
    model_fits: bool  # whether the levels explain the Allan deviation
    interval: float  # the shortest averaging time
    rows: int  # of this pair
    steps: int  # how many were found
    wild_rows: int  # how many were left out

    @property
    def name(self) -> str:
        """The pair, as a plot labels it."""
        return f"{printable(self.i)} − {printable(self.j)}"

    def summary(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        curves = {k: v.tolist() for k, v in values.items() if isinstance(v, np.ndarray)}
        return values | curves | {"i": str(self.i), "j": str(self.j)}

    def __repr__(self) -> str:
        levels = ", ".join(f"{level}={getattr(self, level):.3g}" for level in LEVELS)
        return f"<PairStability of {self.name}: {levels}>"


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Plottable):
    """The Allan deviation and the noise levels of each pair of clocks in a log."""

    pairs: list[PairStability]  # one for each pair of clocks
    warnings: list[str] = field(default_factory=list)  # what to know before trusting the levels

    @property
    def clocks(self) -> dict[str, float]:
        """A scenario's `[clocks]` table. Of several pairs, each level is the median."""
        table = {level: median(getattr(p, level) for p in self._telling(level)) for level in LEVELS}
        skews = [abs(pair.skew_ppm) for pair in self.pairs if pair.skew_ppm is not None]
        if skews and max(skews) < LARGEST_RC_PPM:
            table["skew_ppm"] = max(skews)
        return {key: float(f"{value:.3g}") for key, value in table.items()} | {"tick": 0}

    def clocks_toml(self) -> str:
        """`clocks` as text to paste into a scenario."""
        remarks = {
            "timestamp_noise": "seconds",
            "skew_ppm": "the largest between two of these clocks; a data sheet knows more",
            "tick": "timestamp_noise includes the rounding to ticks",
        }
        for level in LEVELS:
            if level in (pairs := self._telling(level))[0].undetermined:
                bound = median(pair.upper_bounds[level] for pair in pairs)
                remarks[level] = f"not determined: at most {bound:.2g}"
        lines = {key: f"{key} = {json.dumps(value)}" for key, value in self.clocks.items()}
        width = max(map(len, lines.values()))
        commented = (
            f"{line:{width}}  # {remarks[key]}" if key in remarks else line
            for key, line in lines.items()
        )
        return "\n".join(["[clocks]", *commented, ""])

    def summary(self) -> dict[str, Any]:
        """The figures as JSON values: what `netsync stability --json` prints."""
        pairs = [pair.summary() for pair in self.pairs]
        return {"format": 1, "pairs": pairs, "clocks": self.clocks, "warnings": self.warnings}

    def columns(self) -> dict[str, dict[str, list[Any]]]:
        """The columns of each table, by the name of its CSV file."""
        names = ("i", "j", *LEVELS, "skew_ppm", "flicker_floor", "interval", "rows", "steps")
        levels = {name: [getattr(pair, name) for pair in self.pairs] for name in names}
        levels["undetermined"] = [" ".join(pair.undetermined) for pair in self.pairs]
        curves = {end: [getattr(p, end) for p in self.pairs for _ in p.tau] for end in "ij"}
        for name in ("tau", "allan_deviation", "model_deviation"):
            curves[name] = [value for pair in self.pairs for value in getattr(pair, name).tolist()]
        return {"allan_deviation": curves, "levels": levels}

    def to_dataframe(self, name: str = "allan_deviation") -> "pd.DataFrame":
        """The table "allan_deviation", a row for each pair and τ, or "levels", a row a pair."""
        return as_dataframe(self.columns(), name)

    def headline(self) -> str:
        count, rows = len(self.pairs), sum(pair.rows for pair in self.pairs)
        return f"Stability of {count:,} pair{'s' * (count > 1)} of clocks, from {rows:,} offsets"

    def tables(self) -> list[Table]:
        return [self._curve_table(), self._level_table()]

    def _telling(self, level: str) -> list[PairStability]:
        """The pairs that determine a level, or else all."""
        return [pair for pair in self.pairs if level not in pair.undetermined] or self.pairs

    def _level_table(self) -> Table:
        def cell(pair: PairStability, level: str) -> str:
            is_bound = level in pair.undetermined
            value = pair.upper_bounds[level] if is_bound else getattr(pair, level)
            text = format_time(value) if level == LEVELS[0] else f"{value:.3g}"
            if is_bound or not pair.model_fits:  # a poor model has no honest error
                return "< " * is_bound + text
            return f"{text} ± {max(pair.stderrs[level] / value, 0.01):.0%}"

        rows = [[p.name, *(cell(p, level) for level in LEVELS)] for p in self.pairs[:_PAIRS_SHOWN]]
        note = (
            "The levels are for each of two like clocks. If one is a far better reference, "
            "multiply white noise and wander by 1.41."
        )
        if len(rows) < len(self.pairs):
            note += f" These are the first {len(rows)} of {len(self.pairs):,} pairs."
        header = ["pair", "timestamp noise", "white noise (ppm)", "wander (ppm/√s)"]
        return Table("Noise levels", header, rows, note)

    def _curve_table(self) -> Table:
        pairs = self.pairs[:_CURVES_SHOWN]
        curves = [dict(zip(p.tau.tolist(), p.allan_deviation, strict=True)) for p in pairs]
        rows = [
            [f"{tau:,.10g}", *(f"{curve[tau]:.4e}" if tau in curve else "" for curve in curves)]
            for tau in sorted({tau for curve in curves for tau in curve})
        ]
        note = "The overlapping Allan deviation of each pair."
        if len(pairs) < len(self.pairs):
            note += f" These are the first {len(pairs)} of {len(self.pairs):,} pairs."
        return Table("Allan deviation", ["τ (s)", *(pair.name for pair in pairs)], rows, note, 0)

    def __repr__(self) -> str:
        count, clocks = len(self.pairs), self.clocks
        levels = ", ".join(f"{level}={clocks[level]}" for level in LEVELS)
        return f"<Stability of {count:,} pair{'s' * (count > 1)}: {levels}>"

    def _repr_html_(self) -> str:
        return notebook_html(self.headline(), *self.tables()[::-1], warnings=self.warnings)
