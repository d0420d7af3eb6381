"""What a scenario can say about what each node does."""

from collections.abc import Hashable
from typing import Annotated, Any, Literal

from pydantic import Field

from netsync.core.limits import LONGEST_TABLE
from netsync.scenario.fields import (
    Count,
    NonNegative,
    Span,
    Table,
    Whole,
)


class ProtocolTable(Table):
    """What each node does. A key that the chosen protocol has no use for is an error."""

    name: str = "gpm"
    """`gpm`, `gpm-plain`, `howard`, `tree`, or `none` for no simulation. With `[clocks]`: `gpm`,
    `ftsp`, `pulsesync`, `gtsp`, `tats`, `ptp` or `tsch`. Or the name of an installed plug-in."""
    interval: Span = 1.0
    """Time between one node's broadcasts."""
    start: Literal["random", "spectral"] = "random"
    """Starting phases. `spectral` hands nodes the centralized eigenvector estimate for free."""
    robust: bool = False
    """`gpm`: nodes reweight their links against outliers, and the reference becomes `lud`."""
    lock_step: bool = False
    """`gpm-plain`: all nodes update at the same instants."""
    inertia: NonNegative = 1.0
    """`gpm-plain` and `howard`: α, as a multiple of the node's weighted degree."""
    power_rounds: Whole = 200
    """`howard`: broadcasts in the first stage."""
    rate_correction: bool = True
    """With `[clocks]`: correct each clock's rate too, and not its offset alone."""
    two_way: bool = True
    """`gpm` with `[clocks]`: both ends share their view of a link, so that its delay cancels.
    Without it, messages are shorter and nodes rely on `clocks.nominal_delay`."""
    table_size: Annotated[Count, Field(ge=2, le=LONGEST_TABLE)] | None = None
    """`ftsp`, `pulsesync` and `tats`: the points that a line is fitted to. `tsch`: the drifts that
    are averaged. By default the authors' size: 80 for `tats`, and 8 for the others."""
    root: Hashable | None = None
    """Protocols with a root, with `[clocks]`: the label of the node that is root while it lives.
    By default the lowest address, which is the first node."""
    max_bytes: Count | None = None
    """`gpm`: no broadcast is longer. By default 116, the payload of one IEEE 802.15.4 frame."""
    options: dict[str, Any] = {}  # noqa: RUF012 (Pydantic copies defaults)
    """Settings of your own protocol, by name, and the finer ones of the protocols for running
    clocks."""
