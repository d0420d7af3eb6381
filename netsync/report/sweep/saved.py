"""A sweep, read back from its folder, with its runs sorted into a grid of settings."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsync.core.errors import InputError
from netsync.core.types import Floats, Indices
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.statistics import Estimate
from netsync.results.fields import FORMAT
from netsync.results.reading import damaged, read_columns, require_known_format
from netsync.scenario.loading import read_draft
from netsync.scenario.scenario import Scenario
from netsync.sweeps.plan import Plan, Run
from netsync.sweeps.table import RESULTS, results_table


@dataclass(frozen=True, eq=False)
class Grid:
    """An estimate for each setting: arrays with an axis for each dimension."""

    value: Floats
    low: Floats
    high: Floats
    used: Floats
    runs: Indices  # failed ones included

    def __getitem__(self, where: Any) -> "Grid":
        return Grid(*(np.asarray(array[where]) for array in vars(self).values()))

    @property
    def exists(self) -> bool:
        return not np.isnan(self.value).all()

    @property
    def incomplete(self) -> NDArray[np.bool_]:
        """Where a figure stands on fewer runs than were made."""
        return ~np.isnan(self.value) & (self.used < self.runs)


class SavedSweep:
    def __init__(self, folder: Path) -> None:
        self.plan = plan = Plan.of(read_draft(folder / "scenario.toml"))
        self.table = _read_table(plan, folder)
        # Runs that differ only by their seed are more trials of one setting.
        self._axes = [axis for axis in plan.axes if len(axis.values) > 1 and axis.key != "seed"]
        self.dimensions = [Dimension.of(axis, plan.cells[axis.key]) for axis in self._axes]
        self.shape = tuple(map(len, self.dimensions))

        self._path = folder / RESULTS
        setting = np.zeros(len(self.table), np.int64)
        for axis in self._axes:
            setting = setting * len(axis.values) + self._places(axis.key)
        counts = np.bincount(setting, minlength=math.prod(self.shape))
        self.runs = counts.reshape(self.shape)
        self.setting_of_row = setting
        order = np.lexsort((self.column("seed"), setting))
        self._rows = np.split(order, counts.cumsum()[:-1])

    def scenario(self, where: tuple[int, ...]) -> Scenario:
        """Of one place in the grid."""
        places = {axis.key: place for axis, place in zip(self._axes, where, strict=True)}
        setting = 0
        for axis in self.plan.axes:
            setting = setting * len(axis.values) + places.get(axis.key, 0)
        return self.plan.scenario(Run(setting, 0))

    def rows(self, where: tuple[int, ...]) -> Indices:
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

    def estimate(self, statistic: Callable[..., Estimate], *columns: Floats) -> Grid:
        each = [statistic(*(column[rows] for column in columns)) for rows in self._rows]
        value, low, high, used = (np.reshape(part, self.shape) for part in np.transpose(each))
        return Grid(value, low, high, used, self.runs)

    def idle_keys(self) -> list[str]:
        """The varied keys whose every value gave the very same figures."""
        figures = [c for c in self.table if c.startswith(("centralized.", "decentralized."))]
        if not (figures := [name for name in figures if name not in self.plan.cells]):
            return []  # every run failed
        fingerprint = pd.util.hash_pandas_object(self.table[figures], index=False)
        keys, idle = [axis.key for axis in self._axes], []
        for key in keys:
            alike = [self.table[other].astype(str) for other in (*keys, "seed") if other != key]
            groups = fingerprint.groupby(alike)
            if groups.size().max() > 1 and groups.nunique().max() == 1:
                idle.append(key)
        return idle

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
