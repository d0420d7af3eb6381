"""What a scenario can say about the centralized reference."""

from typing import Literal

from netsync.scenario.fields import (
    Table,
)


class CentralizedTable(Table):
    """The reference that sees every measurement."""

    method: Literal["auto", "eig", "gpm", "rtr", "sdp", "lud"] = "auto"
    """As `netsync solve --method`."""
    start: Literal["spectral", "random"] = "spectral"
    """Where an iterative method begins."""
    paper: bool = False
    """Use Boumal's inertia and stopping rules, and report his looser test too."""
