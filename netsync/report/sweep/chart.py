"""A sweep's figure before it is drawn: one or more panels that share their axes and legend."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsync.report import style
from netsync.report.content import Plot
from netsync.report.wording import Unit, shortened

LegendEntries = list[tuple[Artist, str]]


@dataclass(frozen=True, kw_only=True)
class SweepChart:
    name: str  # of its files
    title: str
    caption: str
    x_label: str
    y_label: str
    error_axis: tuple[Literal["x", "y"], Unit] | None = None  # where errors are along an axis
    headings: Sequence[str] = ("",)  # one a panel
    draw_data: Callable[[Axes, int], None]  # of one panel, with the limits that all panels have
    legend: Callable[[], LegendEntries] = list
    color_bar: tuple[style.ColorScale, str] | None = None
    size: tuple[float, float] = (5.6, 3.6)  # inches, if it has one panel

    def draw(self, axes: Axes, panel: int = 0) -> None:
        """One panel on the user's axes, with its own labels and legend."""
        self.draw_data(axes, panel)
        self._label([axes])
        if entries := self.legend():
            style.show_legend(axes, entries)

    def draw_all(self, figure: Figure) -> list[Axes]:
        """Every panel in an empty figure, with the legend above them."""
        rows, columns = self._shape
        grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for spare in grid[len(self.headings) :]:
            spare.remove()
        panels = list(grid[: len(self.headings)])
        for panel, axes in enumerate(panels):
            self.draw_data(axes, panel)
        self._label(panels)
        if entries := self.legend():
            style.add_legend(figure, entries)
        return panels

    @property
    def inches(self) -> tuple[float, float]:
        """At most as wide as a page."""
        return self.size if len(self.headings) == 1 else (7.2, 1.2 + 2.2 * self._shape[0])

    def for_report(self) -> Plot:
        figure = style.new_figure(*self.inches)
        self.draw_all(figure)
        return Plot(self.name, self.title, self.caption, figure)

    @property
    def _shape(self) -> tuple[int, int]:
        count = len(self.headings)
        columns = 2 if count % 2 == 0 and count % 3 else min(count, 3)
        return math.ceil(count / columns), columns

    def _label(self, panels: list[Axes]) -> None:
        figure = panels[0].figure
        alone = len(panels) == 1
        (panels[0].set_xlabel if alone else figure.supxlabel)(
            shortened(self.x_label, 70), **style.LITERAL
        )
        (panels[0].set_ylabel if alone else figure.supylabel)(
            shortened(self.y_label, 55), **style.LITERAL
        )
        if self.color_bar:
            scale, label = self.color_bar
            scale.add_bar(figure.figure, panels, label)
