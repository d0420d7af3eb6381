"""How a result's fields declare their labels and units.

A field is written `name: Annotated[float, Quantity("Label", "unit")]`. From that alone it reaches
`summary.json`, a sweep's `results.csv`, the terminal, the page, a notebook and `netsync.load`.
A field that is added needs a default, which is what folders saved before it will load with.
"""

from dataclasses import dataclass
from typing import get_type_hints

from netsync.core.display import ABSENT
from netsync.core.units import format_time


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str = ""  # of the stored value
    digits: int = 4  # significant ones, in a table
    tabled: bool = True  # False where a run's tables leave it out, as a sentence tells it

    @property
    def title(self) -> str:
        """The label with its unit. A time has none here, for `text` gives each its own."""
        return self.label if self.unit in ("", "s") else f"{self.label} ({self.unit})"

    def text(self, value: float | str | None) -> str:
        """A value, as it stands in a table under `title`."""
        if value is None:
            return ABSENT
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str):
            return value
        if self.unit == "s":
            return format_time(value)
        if isinstance(value, int) or 10**self.digits <= abs(value) + 0.5 < 1e12:
            return f"{value:,.0f}"
        return f"{value:.{self.digits}g}"


def quantities(record: type) -> dict[str, Quantity]:
    """The labelled fields of a dataclass by name, in its order."""
    return {
        name: mark
        for name, hint in get_type_hints(record, include_extras=True).items()
        for mark in getattr(hint, "__metadata__", ())
        if isinstance(mark, Quantity)
    }
