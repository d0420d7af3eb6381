"""A sweep, from its folder or its table, with its runs sorted into a grid of settings."""

import math
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsync.core.errors import InputError
from netsync.core.types import Floats, Indices, Mask
from netsync.formats.text import read_text
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.statistics import Estimate, mean, root_mean_square
from netsync.results.fields import FORMAT
from netsync.results.reading import damaged, read_columns, require_known_format
from netsync.scenario.loading import Draft, read_draft
from netsync.scenario.scenario import Scenario
from netsync.sweeps.keys import leaves
from netsync.sweeps.plan import Plan, Run
from netsync.sweeps.table import RESULTS, SCENARIO_ATTRIBUTE, results_table

Place: TypeAlias = tuple[int, ...]  # of a setting, along each dimension

_STARTING_UP = "decentralized.starting_up"


@dataclass(frozen=True, eq=False)
class Estimates:
    """An estimate for each setting: arrays with an axis for each dimension."""

    value: Floats
    low: Floats
    high: Floats
    used: Floats
    runs: Indices  # failed ones included
    starting_up: Mask  # where the figure holds errors from before the steady state

    def __getitem__(self, where: Any) -> "Estimates":
        return Estimates(*(np.asarray(array[where]) for array in vars(self).values()))

    @property
    def exists(self) -> bool:
        return not np.isnan(self.value).all()

    @property
    def incomplete(self) -> Mask:
        """Where a figure stands on fewer runs than were made."""
        return ~np.isnan(self.value) & (self.used < self.runs)

    @property
    def steady(self) -> "Estimates":
        return self.without(self.starting_up)

    @property
    def steady_or_all(self) -> "Estimates":
        """The steady ones, if there are any."""
        return self.steady if self.steady.exists else self

    def without(self, settings: Mask) -> "Estimates":
        value, low, high = (
            np.where(settings, np.nan, x) for x in (self.value, self.low, self.high)
        )
        return replace(self, value=value, low=low, high=high)


class SavedSweep:
    @classmethod
    def in_folder(cls, folder: Path) -> Self:
        plan = Plan.of(read_draft(folder / "scenario.toml"))
        text = read_text(folder / "scenario.toml")
        return cls(plan, text, _read_table(plan, folder), folder.absolute())

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> Self:
        """From what `netsync.sweep` returned, or some of its rows."""
        cure = "Give the table that netsync.sweep returned, or its `out` folder."
        if not isinstance(text := table.attrs.get(SCENARIO_ATTRIBUTE), str):
            raise InputError(f"This DataFrame does not say which study it is of. {cure}")
        plan = Plan.of(Draft(tomllib.loads(text)))
        for name in {"trial", "seed", "failure", *plan.cells}.difference(table):
            raise InputError(f"This DataFrame lacks the column '{name}'. {cure}")
        if table.empty:
            raise InputError(f"This DataFrame has no rows. {cure}")
        return cls(plan, text, table.reset_index(drop=True), None)

    def __init__(
        self, plan: Plan, scenario_text: str, table: pd.DataFrame, folder: Path | None
    ) -> None:
        self.plan, self.scenario_text, self.table, self.folder = plan, scenario_text, table, folder
        # Runs that differ only by their seed are more trials of one setting.
        self._axes = [axis for axis in plan.axes if len(axis.values) > 1 and axis.key != "seed"]
        self.dimensions = [Dimension.of(axis, plan.cells[axis.key]) for axis in self._axes]
        self.shape = tuple(map(len, self.dimensions))

        self._path = (folder or Path()) / RESULTS
        setting = np.zeros(len(self.table), np.int64)
        for axis in self._axes:
            setting = setting * len(axis.values) + self._places(axis.key)
        counts = np.bincount(setting, minlength=math.prod(self.shape))
        self.runs = counts.reshape(self.shape)
        self.setting_of_row = setting
        order = np.lexsort((self.column("seed"), setting))
        self._rows = np.split(order, counts.cumsum()[:-1])

    def place(self, number: int | np.integer) -> Place:
        """Of a setting, by its number in the flattened grid."""
        return tuple(map(int, np.unravel_index(number, self.shape))) if self.shape else ()

    def name(self, where: Place) -> str:
        """In running text, as in "ftsp, every 30 s"."""
        named = zip(self.dimensions, where, strict=True)
        return ", ".join(dimension.in_words(place) for dimension, place in named)

    def varied(self, where: Place) -> dict[str, Any]:
        """The value of each key in `[sweep.vary]`."""
        return self.plan.values(self._setting(where))

    def settings(self, where: Place) -> dict[str, Any]:
        """What turns the study's scenario into one setting, by dotted keys."""
        return dict(leaves(self.varied(where)))

    def scenario(self, where: Place) -> Scenario:
        return self.plan.scenario(Run(self._setting(where), 0))

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """Of the flattened grid."""
        return [self.scenario(where) for where in np.ndindex(self.shape)]

    @cached_property
    def starting_up(self) -> Mask:
        """For each run, whether its errors hold some of the start-up."""
        if _STARTING_UP in self.table:
            return np.asarray(self.table[_STARTING_UP].astype(str).str.lower() == "true")
        # Release 0.1.0 had only the note.
        notes = self.table.get("notes", self.table["trial"]).astype(str)
        return np.asarray(notes.str.contains("still be starting up", na=False), bool)

    def rows(self, where: Place) -> Indices:
        return self._rows[int(np.ravel_multi_index(where, self.shape))]

    def column(self, name: str) -> Floats:
        """NaN where a run has no such figure."""
        if name not in self.table:
            return np.full(len(self.table), np.nan)
        try:
            return np.asarray(self.table[name].to_numpy(float, na_value=np.nan))
        except ValueError:
            raise damaged(self._path, f"'{name}' holds more than numbers") from None

    def equals(self, name: str, value: str) -> Floats:
        """One or zero for each run, and NaN where it has no such entry."""
        if name not in self.table:
            return self.column(name)
        return np.where(self.table[name].isna(), np.nan, self.table[name] == value)

    def estimate(self, statistic: Callable[..., Estimate], *columns: Floats) -> Estimates:
        each = [statistic(*(column[rows] for column in columns)) for rows in self._rows]
        value, low, high, used = (np.reshape(part, self.shape) for part in np.transpose(each))
        return Estimates(value, low, high, used, self.runs, np.zeros(self.shape, bool))

    def error_estimate(self, statistic: Callable[..., Estimate], *columns: Floats) -> Estimates:
        """Of errors, which a start-up spoils: the reference's too, until every node has sent."""
        starting_up = self.reduced(np.any, self.starting_up) > 0
        return replace(self.estimate(statistic, *columns), starting_up=np.asarray(starting_up))

    def field_estimates(self, field: str) -> Estimates:
        """Of a column of the table, by the statistic that suits it."""
        statistic = root_mean_square if "rms" in field else mean
        estimate = self.error_estimate if "error" in field else self.estimate
        return estimate(statistic, self.column(field))

    def reduced(self, function: Callable[[Any], Any], by_run: NDArray[Any]) -> Floats:
        """One number from each setting's runs, and NaN where it has none."""
        each = [function(by_run[rows]) if len(rows) else np.nan for rows in self._rows]
        return np.array(each, float).reshape(self.shape)

    def keys_without_effect(self) -> list[str]:
        """The varied keys whose every value gave the very same figures."""
        figures = [c for c in self.table if c.startswith(("centralized.", "decentralized."))]
        if not (figures := [name for name in figures if name not in self.plan.cells]):
            return []  # every run failed
        fingerprint = pd.util.hash_pandas_object(self.table[figures], index=False)
        keys, unused = [axis.key for axis in self._axes], []
        for key in keys:
            alike = [self.table[other].astype(str) for other in (*keys, "seed") if other != key]
            groups = fingerprint.groupby(alike)
            if groups.size().max() > 1 and groups.nunique().max() == 1:
                unused.append(key)
        return unused

    def _setting(self, where: Place) -> int:
        """Its number in the plan, which also counts the axes that are no dimension."""
        places = {axis.key: place for axis, place in zip(self._axes, where, strict=True)}
        setting = 0
        for axis in self.plan.axes:
            setting = setting * len(axis.values) + places.get(axis.key, 0)
        return setting

    def _places(self, key: str) -> Indices:
        place_of = {_comparable(cell): k for k, cell in enumerate(self.plan.cells[key])}
        places = self.table[key].map(lambda cell: place_of.get(_comparable(cell)))
        if places.isna().any():
            raise damaged(self._path, f"'{key}' holds a value that scenario.toml does not list")
        return np.asarray(places.to_numpy(np.int64))


def _read_table(plan: Plan, folder: Path) -> pd.DataFrame:
    if not (folder / RESULTS).exists():  # the sweep is under way, or was stopped
        table = pd.DataFrame(results_table(plan, folder))
    else:
        table = read_columns(folder / RESULTS, ("trial", "seed"), (*plan.cells, "failure"))
    if not len(table):
        raise InputError(f"{folder} holds no finished run yet. Let `netsync sweep` go on.")
    for version in table["format"].dropna().unique() if "format" in table else ():
        if isinstance(version, np.number):
            require_known_format(folder / RESULTS, int(version), FORMAT)
    return table


def _comparable(cell: Any) -> Any:
    """The same for a value and for what a CSV file gives back of it."""
    text = "" if pd.isna(cell) else str(cell)
    with suppress(ValueError):
        return repr(float(text))
    return text.lower() if text in ("True", "False") else text
