"""What a scenario can say about faults."""

from collections.abc import Hashable
from typing import Self

from pydantic import model_validator

from netsync.scenario.fields import (
    Share,
    Span,
    Table,
    Time,
)
from netsync.world.faults import FaultKind


class FaultTable(Table):
    """One timed fault. It needs exactly one of `nodes`, `links`, `around` and `share`."""

    at: Time
    """When it strikes."""
    kind: FaultKind
    """A restart wipes a node's memory, whether it had crashed or not."""
    nodes: list[Hashable] | None = None
    """For `crash` and `restart`: node labels."""
    links: list[tuple[Hashable, Hashable]] | None = None
    """For `cut` and `heal`: pairs of labels."""
    around: list[Hashable] | None = None
    """For `cut` and `heal`: every link between these nodes and the rest."""
    share: Share | None = None
    """A random share: of the living nodes for `crash`, the crashed ones for `restart` (all nodes,
    if none has crashed), the uncut links for `cut`, and the cut ones for `heal`."""

    @model_validator(mode="after")
    def _one_way_to_choose(self) -> Self:
        on_nodes = self.kind in ("crash", "restart")
        allowed = ("nodes", "share") if on_nodes else ("links", "around", "share")
        given = [k for k in ("nodes", "links", "around", "share") if getattr(self, k) is not None]
        if len(given) != 1 or given[0] not in allowed:
            raise ValueError(f"a {self.kind} takes exactly one of: {', '.join(allowed)}.")
        return self


class ChurnTable(Table):
    """Nodes crash and restart at random, after exponential stays."""

    uptime: Span
    """Mean time from a start to the next crash."""
    downtime: Span
    """Mean time from a crash to the restart."""
    until: Time | None = None
    """No node crashes after this. By default churn lasts to the end."""
