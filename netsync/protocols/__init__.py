"""What one node does. The names here are what a protocol of your own is written with."""

from netsync.core.draws import uniform
from netsync.protocols import wire
from netsync.protocols.interface import (
    NOTHING,
    Action,
    ClockSettings,
    Link,
    Message,
    Node,
    Protocol,
    Settings,
    StampedMessage,
    broadcast,
    broadcast_and_wait,
    wait,
)

__all__ = [
    "NOTHING",
    "Action",
    "ClockSettings",
    "Link",
    "Message",
    "Node",
    "Protocol",
    "Settings",
    "StampedMessage",
    "broadcast",
    "broadcast_and_wait",
    "uniform",
    "wait",
    "wire",
]
