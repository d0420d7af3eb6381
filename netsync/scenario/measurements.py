"""What a scenario can say about fixed phases and their noise."""

from typing import Literal, Self

from pydantic import model_validator

from netsync.scenario.fields import (
    File,
    NonNegative,
    Number,
    Share,
    Table,
)


class MeasurementsTable(Table):
    """Fixed phases, with each link measured once."""

    noise: Literal["wrapped-normal", "von-mises", "complex-gaussian"] = "wrapped-normal"
    """The noise model."""
    sigma: NonNegative | None = None
    """Noise in radians. By default 0.2. A graph's own `sigma` on a link is used as it is."""
    sigma_over_sqrt_n: NonNegative | None = None
    """Noise as a multiple of √nodes, in place of `sigma`."""
    sigma_exponent: Number = 0.0
    """A link's sigma grows with (length / mean length) to this power."""
    outliers: Share = 0.0
    """The chance that a link reports a uniformly random phase."""
    path: File | None = None
    """Real measurements instead. They bring their own topology, and no truth."""
    columns: dict[str, str] | None = None
    """The file's column for each role, where its header does not tell."""
    unit: str | None = None
    """The unit of the file's values, such as `deg`, where its header does not tell."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.sigma is not None and self.sigma_over_sqrt_n is not None:
            raise ValueError("sigma and sigma_over_sqrt_n are both set. Remove one of them.")
        for key, field in type(self).model_fields.items():
            for_a_file = key in ("path", "columns", "unit")
            if getattr(self, key) != field.default and for_a_file != (self.path is not None):
                raise ValueError(
                    f"{key} is for measurements from a file. Remove it, or set measurements.path."
                    if for_a_file
                    else f"{key} is for simulated noise, but path gives real measurements. "
                    "Remove one of them."
                )
        return self

    def sigma_for(self, nodes: int) -> float:
        if self.sigma_over_sqrt_n is not None:
            return float(self.sigma_over_sqrt_n * nodes**0.5)
        return 0.2 if self.sigma is None else self.sigma
