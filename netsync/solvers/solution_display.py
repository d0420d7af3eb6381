"""How a solution shows itself, whether it was just found or loaded from a folder."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from netsync.core.display import Plottable, Table, as_dataframe, notebook_html

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = {
    "method": ("Method", ""),
    "cost": ("Cost", ".8g"),
    "verdict": ("Verdict", ""),
    "gap_bound": ("Gap to optimum, at most", ".2g"),
    "components": ("Components", ","),
}


class DisplayedSolution(Plottable, ABC):
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The figures as JSON values: what `netsync solve --json` prints."""

    @abstractmethod
    def columns(self) -> dict[str, dict[str, Collection[Any]]]:
        """The columns of each table, by the name of its CSV file."""

    def to_dataframe(self, name: str = "phases") -> "pd.DataFrame":
        """The table "phases", a row a node, or "residuals", a row a measurement."""
        return as_dataframe(self.columns(), name)

    def headline(self) -> str:
        summary = self.summary()
        return f"Phases of {summary['nodes']:,} nodes from {summary['rows']:,} measurements"

    def figures(self) -> Table:
        summary = self.summary()
        rows = [[label, format(summary[key], form)] for key, (label, form) in _FIGURES.items()]
        if (distrusted := summary["distrusted"]) is not None:
            rows += [["Judged under", "final weights"], ["Distrusted rows", f"{len(distrusted):,}"]]
        return Table("Solution", ["", ""], rows)

    def __repr__(self) -> str:
        summary = self.summary()
        return (
            f"<{type(self).__name__} of {summary['nodes']:,} nodes: method={summary['method']!r}, "
            f"cost={summary['cost']:.8g}, verdict={summary['verdict']!r}>"
        )

    def _repr_html_(self) -> str:
        phases = Table.preview("Phases", self.columns()["phases"], "Phases are in radians.")
        return notebook_html(self.headline(), self.figures(), phases)
