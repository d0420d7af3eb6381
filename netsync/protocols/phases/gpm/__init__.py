"""`gpm`: from a cold start to the optimum, with nothing to tune. docs/gpm.md gives the reasons."""

from netsync.protocols.interface import Protocol
from netsync.protocols.phases.gpm import handlers, records

PROTOCOL = Protocol(
    name="gpm",
    settings=records.Settings,
    node=records.Node,
    link=records.Link,
    message=records.Message,
    on_start=handlers.on_start,
    on_timer=handlers.on_timer,
    on_message=handlers.on_message,
    compose=handlers.compose,
    estimate=handlers.estimate,
    compilable=True,
)
