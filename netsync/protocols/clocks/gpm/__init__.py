"""`gpm` for running clocks: the least-squares offsets and rates, tracked with no root.

A node filters each neighbour's timestamps (`filtering`, `tracking`, `delays`), adopts one time
scale with the others (`scales`), solves for its time and rate on it (`flows`), and shows that time
without jumps (`output`). Timestamps count whole periods, so the power method's step on the circle
is a step on the line.
"""

from dataclasses import dataclass

from netsync.core.errors import InputError
from netsync.protocols.clocks.gpm import records
from netsync.protocols.clocks.gpm.beacons import (
    Message,
    compose,
    echo_widths,
    header_bits,
    part_bits,
)
from netsync.protocols.clocks.gpm.handlers import on_message, on_start, on_timer
from netsync.protocols.clocks.gpm.output import estimate
from netsync.protocols.clocks.gpm.records import Link, Node
from netsync.protocols.interface import Protocol


@dataclass
class Settings(records.Settings):
    def __post_init__(self) -> None:
        self.echo_step, self.echo_bits, self.short_echo_bits = echo_widths(self)
        least = (header_bits(self, Node()) + part_bits(self, Node(), Link()) + 7) // 8
        if self.max_bytes < least:
            raise InputError(
                f"protocol.max_bytes: with these clocks gpm needs {least} bytes for its header and "
                f"one neighbour's part, not {self.max_bytes}. Allow that many, or use "
                'protocol.name = "gtsp".'
            )


PROTOCOL = Protocol(
    name="gpm",
    settings=Settings,
    node=Node,
    link=Link,
    message=Message,
    on_start=on_start,
    on_timer=on_timer,
    on_message=on_message,
    compose=compose,
    estimate=estimate,
    compilable=True,
)
