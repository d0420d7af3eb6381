"""The wire format: a message declares how each field travels, and its size follows from that.

    class Message(StampedMessage):
        sequence: Annotated[int, wire.SEQUENCE] = 0
        time: Annotated[float, wire.TIME] = 0.0

A receiver gets only what survives the encoding. It restores what wraps with `counts_ahead` and the
`unwrap` functions.
"""

from netsync.protocols.wire.encodings import (
    Angle,
    FixedPoint,
    Float,
    Integer,
    Logarithmic,
    WrappedFixedPoint,
    WrappedInteger,
)
from netsync.protocols.wire.generated import bit_counters
from netsync.protocols.wire.layout import PerNeighbor, When
from netsync.protocols.wire.packing import pack, unpack
from netsync.protocols.wire.standard import (
    ADDRESS,
    DURATION,
    FLAG,
    HOPS,
    PHASOR,
    RATE,
    SEQUENCE,
    TIME,
    TIMESTAMP,
    counts_ahead,
    unwrap,
    unwrap_duration,
    unwrap_time,
    unwrap_timestamp,
)

__all__ = [
    "ADDRESS",
    "DURATION",
    "FLAG",
    "HOPS",
    "PHASOR",
    "RATE",
    "SEQUENCE",
    "TIME",
    "TIMESTAMP",
    "Angle",
    "FixedPoint",
    "Float",
    "Integer",
    "Logarithmic",
    "PerNeighbor",
    "When",
    "WrappedFixedPoint",
    "WrappedInteger",
    "bit_counters",
    "counts_ahead",
    "pack",
    "unpack",
    "unwrap",
    "unwrap_duration",
    "unwrap_time",
    "unwrap_timestamp",
]
