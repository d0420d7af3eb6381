"""Which varied key goes along the axis, which gets the colours, and which get the panels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from math import prod
from typing import Any, Self

import numpy as np

from netsync.report.style import COLORS
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.marks import MARKERS
from netsync.report.sweep.saved import Estimates, Place
from netsync.report.wording import shortened

MOST_PANELS = 12


@dataclass(frozen=True)
class Arrangement:
    """Dimensions by their place. Every other one is spread over panels: none is averaged away."""

    dimensions: Sequence[Dimension]
    along: int
    across: int | None  # the colours of curves, or the rows of a heat map

    @classmethod
    def for_curves(cls, dimensions: Sequence[Dimension]) -> Self:
        def fit_for_the_axis(k: int) -> tuple[Any, ...]:
            each = dimensions[k]
            return each.numbers is not None and len(each) > 2, not each.is_method, len(each)

        def fit_for_colors(k: int) -> tuple[Any, ...]:
            each = dimensions[k]
            return each.is_method, each.numbers is None, len(each)

        along = max(range(len(dimensions)), key=fit_for_the_axis)
        few = [k for k, each in enumerate(dimensions) if k != along and _fits_colors(each)]
        return cls(dimensions, along, max(few, key=fit_for_colors, default=None))

    @classmethod
    def for_heat_maps(cls, dimensions: Sequence[Dimension]) -> Self | None:
        """Two numbers make a map, and so do any two keys with too many values for colours."""
        numeric = [k for k, each in enumerate(dimensions) if each.numbers is not None]
        if len(numeric) < 2:
            numeric = [k for k, each in enumerate(dimensions) if not _fits_colors(each)]
        if len(numeric) < 2:
            return None
        along, across, *_ = sorted(numeric, key=lambda k: -len(dimensions[k]))
        return cls(dimensions, along, across)

    def for_points(self) -> Self:
        """With no axis of its own, a category can only have a colour or a panel."""
        if self.x.numbers or (self.across is None and not _fits_colors(self.x)):
            return self
        colored = self.along if self.across is None else self.across
        return replace(self, along=colored, across=colored)

    @property
    def x(self) -> Dimension:
        return self.dimensions[self.along]

    @property
    def series(self) -> Dimension | None:
        return None if self.across is None else self.dimensions[self.across]

    @property
    def series_count(self) -> int:
        return len(self.series) if self.series else 1

    @property
    def headings(self) -> list[str]:
        """One for each panel."""
        return [
            "\n".join(shortened(self.dimensions[k].phrase(at), 34) for k, at in fixed.items())
            for fixed in self._panels
        ]

    def curves(self, estimates: Estimates, panel: int) -> list[Estimates]:
        """A panel's part of the estimates: for each series, in the order of the axis."""
        curves = []
        for series in range(self.series_count):
            fixed = self._panels[panel] | ({} if self.across is None else {self.across: series})
            curve = estimates[tuple(fixed.get(k, slice(None)) for k in range(len(self.dimensions)))]
            curves.append(curve[np.newaxis] if self.across == self.along else curve[self.x.order])
        return curves

    def shows(self, panel: int, where: Place) -> bool:
        return all(where[k] == at for k, at in self._panels[panel].items())

    @property
    def omission(self) -> str:
        count = prod(len(self.dimensions[k]) for k in self._others)
        return f" Only the first {MOST_PANELS} of {count:,} panels are shown." * (
            count > MOST_PANELS
        )

    @property
    def _others(self) -> list[int]:
        return [k for k in range(len(self.dimensions)) if k not in (self.along, self.across)]

    @cached_property
    def _panels(self) -> list[dict[int, int]]:
        """The place that each panel fixes in the other dimensions."""
        every = product(*(range(len(self.dimensions[k])) for k in self._others))
        return [dict(zip(self._others, at, strict=True)) for at in islice(every, MOST_PANELS)]


def _fits_colors(dimension: Dimension) -> bool:
    """Protocols belong in one panel, even where their markers alone tell some apart."""
    return len(dimension) <= len(MARKERS if dimension.is_method else COLORS)
