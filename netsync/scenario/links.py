"""What a scenario can say about loss and delay."""

from netsync.scenario.fields import (
    Count,
    Share,
    Span,
    Table,
    Time,
)


class BurstTable(Table):
    """Gilbert–Elliott loss: each direction of a link is now good, now bad."""

    good: Span
    """Mean stay in the good state, where the link has its usual loss."""
    bad: Span
    """Mean stay in the bad state."""
    loss: Share = 1.0
    """Loss in the bad state, where that is more than the usual loss."""


class LinksTable(Table):
    """What happens to messages. By default links are perfect."""

    delay: Time = 0.0
    """The time that every message takes."""
    jitter: Time = 0.0
    """Mean of an exponential wait added to the delay."""
    asymmetry: Time = 0.0
    """Further delay in one direction: from a link's earlier node to its later one."""
    loss: Share = 0.0
    """The chance that a neighbour misses a message, on top of a trace's own loss."""
    frame_bytes: Count | None = None
    """Split messages into frames of this size. Each is lost on its own, and all are needed."""
    burst: BurstTable | None = None
