"""Holding a sweep's settings against its target.

A setting meets the target when every one of its trials keeps every limit. A trial that failed,
was still starting up, lacks the figure, or owes its small error to a broken network does not.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from netsync.core.types import Floats, Mask
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import Estimates, Place, SavedSweep
from netsync.sweeps.target import Limit


@dataclass(frozen=True, eq=False)
class LimitCheck:
    """One limit against every setting."""

    limit: Limit
    estimates: Estimates  # over a setting's trials
    worst: Floats  # of its trials
    best: Floats
    kept: Mask  # by run

    @classmethod
    def of(cls, limit: Limit, sweep: SavedSweep) -> Self:
        values = sweep.column(limit.field)
        low, high = (sweep.reduced(each, values) for each in (np.fmin.reduce, np.fmax.reduce))
        estimates = sweep.field_estimates(limit.field)
        if limit.is_upper:
            return cls(limit, estimates, high, low, values <= limit.value)
        return cls(limit, estimates, low, high, values >= limit.value)

    @property
    def shortfall(self) -> Floats:
        """The factor by which the worst trial misses the limit. At most 1 where it keeps it."""
        above, below = self.worst, np.full_like(self.worst, self.limit.value)
        if not self.limit.is_upper:
            above, below = below, above
        # A limit of zero has no factor, and then one unit too many counts as twice the limit.
        factor = np.where(below > 0, above / np.where(below > 0, below, 1), 1 + above)
        return np.where(np.isnan(self.worst), np.inf, factor)


@dataclass(frozen=True, eq=False)
class Assessment:
    sweep: SavedSweep
    measures: Measures
    checks: list[LimitCheck]

    @classmethod
    def of(cls, sweep: SavedSweep, measures: Measures) -> Self | None:
        checks = [LimitCheck.of(limit, sweep) for limit in sweep.plan.target]
        return cls(sweep, measures, checks) if checks and measures.cost.exists else None

    @cached_property
    def passes(self) -> Floats:
        """How many trials of each setting keep every limit."""
        kept = np.logical_and.reduce([check.kept for check in self.checks])
        return np.nan_to_num(
            self.sweep.reduced(np.sum, kept & ~self.sweep.starting_up & ~self._broken_runs)
        )

    @cached_property
    def broken(self) -> Mask:
        """The settings with a trial whose errors leave out nodes that its network does not join."""
        return np.asarray(self.sweep.reduced(np.sum, self._broken_runs) > 0)

    @cached_property
    def _broken_runs(self) -> Mask:
        """Those that delivered nothing, or end in more pieces than the same trial can.

        Each piece is measured on its own, so breaking up would lower both error and power. Moving
        nodes part and meet all the time, and their errors count when they meet.
        """
        sweep = self.sweep
        if not any("error" in check.limit.field for check in self.checks):
            return np.zeros(len(sweep.table), bool)
        pieces = pd.Series(sweep.column("components"))
        fewest = pieces.groupby(sweep.column("trial")).transform("min")
        stands = np.array([each.mobility is None for each in sweep.scenarios])[sweep.setting_of_row]
        silent = sweep.column("decentralized.deliveries") == 0
        return np.asarray(silent | (stands & (pieces > fewest).to_numpy()))

    @cached_property
    def incomplete(self) -> Mask:
        """The settings with a trial that lacks a limited figure, as when it never settled."""
        return np.asarray(np.any([check.estimates.incomplete for check in self.checks], axis=0))

    @cached_property
    def meets(self) -> Mask:
        return np.asarray((self.passes == self.sweep.runs) & (self.sweep.runs > 0))

    @cached_property
    def shortfall(self) -> Floats:
        """Of the limit that each setting misses most."""
        return np.asarray(np.max([check.shortfall for check in self.checks], axis=0))

    @property
    def is_met(self) -> bool:
        return bool(self.meets.any())

    @cached_property
    def chosen(self) -> Place | None:
        return self.choice_among(np.ones(self.sweep.shape, bool))

    @property
    def of_error(self) -> LimitCheck | None:
        """The first upper limit on an error of the network's."""
        errors = (each for each in self.checks if each.limit.field.startswith("decentralized."))
        limits = (each for each in errors if "error" in each.limit.field and each.limit.is_upper)
        return next((each for each in limits if each.estimates.exists), None)

    def choice_among(self, candidates: Mask) -> Place | None:
        """The one of least power that meets the target, or else the nearest miss."""
        power = np.nan_to_num(self.measures.power.value, nan=np.inf)
        shortfall = self.shortfall
        # Figures from the start-up say little, and those of a broken network less.
        ranks = (
            ~self.meets,
            self.broken,
            self.measures.starting_up,
            self.incomplete,
            np.where(self.meets, 0, shortfall),
        )
        order = np.lexsort([np.ravel(key) for key in (shortfall, power, *reversed(ranks))])
        usable = np.ravel(candidates & np.isfinite(shortfall))[order]
        return self.sweep.place(order[usable][0]) if usable.any() else None

    @property
    def short_name(self) -> str:
        """Of the chosen setting, for a figure."""
        named = zip(self.sweep.dimensions, self.chosen or (), strict=True)
        return ", ".join(
            each.phrase(at) if each.is_method else each.in_words(at) for each, at in named
        )

    def name(self, where: Place) -> str:
        return self.sweep.name(where)
