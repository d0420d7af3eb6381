"""What a scenario can say about the radio."""

from netsync.scenario.fields import (
    NonNegative,
    Span,
    Table,
    Whole,
)


class RadioTable(Table):
    """What energy is worked out from. The defaults are a CC2420 on IEEE 802.15.4."""

    byte_time: Span = 32e-6
    """Time on the air for one byte."""
    frame_overhead: Whole = 17
    """Bytes of preamble, header and checksum in each frame."""
    send_mw: NonNegative = 57.4
    """Power while sending, in milliwatts."""
    receive_mw: NonNegative = 62.0
    """Power while receiving, in milliwatts."""
