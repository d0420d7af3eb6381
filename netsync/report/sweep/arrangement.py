"""Which varied key goes along the axis, which gets the colours, and which get the panels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from math import prod
from typing import Any, Self, TypeAlias

from netsync.report.style import COLORS
from netsync.report.sweep.dimensions import Dimension
from netsync.report.wording import shortened

MOST_PANELS = 12

Where: TypeAlias = tuple[Any, ...]  # an index into a grid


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
        few = [k for k, each in enumerate(dimensions) if k != along and len(each) <= len(COLORS)]
        return cls(dimensions, along, max(few, key=fit_for_colors, default=None))

    @classmethod
    def for_heat_maps(cls, dimensions: Sequence[Dimension]) -> Self | None:
        """Two numbers make a map, and so do any two keys with too many values for colours."""
        numeric = [k for k, each in enumerate(dimensions) if each.numbers is not None]
        if len(numeric) < 2:
            numeric = [k for k, each in enumerate(dimensions) if len(each) > len(COLORS)]
        if len(numeric) < 2:
            return None
        along, across, *_ = sorted(numeric, key=lambda k: -len(dimensions[k]))
        return cls(dimensions, along, across)

    def for_points(self) -> Self:
        """With no axis of its own, a category can only have a colour or a panel."""
        if self.x.numbers or (self.across is None and len(self.x) > len(COLORS)):
            return self
        colored = self.along if self.across is None else self.across
        return replace(self, along=colored, across=colored)

    @property
    def x(self) -> Dimension:
        return self.dimensions[self.along]

    @property
    def series(self) -> Dimension | None:
        return None if self.across is None else self.dimensions[self.across]

    def panels(self) -> list[tuple[str, dict[int, int]]]:
        """Each panel's title, and the place that it fixes in each of the other dimensions."""
        return list(islice(self._all_panels(), MOST_PANELS))

    def where(self, panel: dict[int, int], member: int) -> Where:
        """One curve of a panel."""
        fixed = panel if self.across is None else {**panel, self.across: member}
        return tuple(fixed.get(k, slice(None)) for k in range(len(self.dimensions)))

    @property
    def omission(self) -> str:
        count = prod(len(self.dimensions[k]) for k in self._others)
        return f" Only the first {MOST_PANELS} of {count:,} panels are shown." * (
            count > MOST_PANELS
        )

    @property
    def _others(self) -> list[int]:
        return [k for k in range(len(self.dimensions)) if k not in (self.along, self.across)]

    def _all_panels(self) -> Iterator[tuple[str, dict[int, int]]]:
        for places in product(*(range(len(self.dimensions[k])) for k in self._others)):
            fixed = dict(zip(self._others, places, strict=True))
            lines = (shortened(self.dimensions[k].phrase(at), 34) for k, at in fixed.items())
            yield "\n".join(lines), fixed
