"""What a scenario can say about the centralized reference."""

from typing import Literal

from netsync.scenario.fields import (
    Table,
)

CLOCK_METHODS = ("joint", "kalman")


class CentralizedTable(Table):
    """The reference that sees every measurement."""

    method: Literal["auto", "eig", "gpm", "rtr", "sdp", "lud", "joint", "kalman"] = "auto"
    """As `netsync solve --method`. With `[clocks]`: `joint`, which `auto` selects, or `kalman`,
    which filters each link apart."""
    start: Literal["spectral", "random"] = "spectral"
    """Where an iterative method begins."""
    paper: bool = False
    """Use Boumal's inertia and stopping rules, and report his looser test too."""
