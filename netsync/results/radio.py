"""What a run cost the radios."""

from dataclasses import dataclass
from typing import Annotated, Self

from netsync.core.errors import InputError
from netsync.engines.engine import Traffic
from netsync.results.schema import Quantity
from netsync.scenario.radio import RadioTable


@dataclass(frozen=True, kw_only=True)
class RadioUse:
    """Totals over the whole network and the whole run."""

    broadcasts: Annotated[int, Quantity("Broadcasts")]
    deliveries: Annotated[int, Quantity("Deliveries")]
    bytes: Annotated[int, Quantity("Bytes sent")]
    frames: Annotated[int, Quantity("Frames sent")]
    # To send every frame and to receive those that arrive, with no idle listening.
    energy_joules: Annotated[float, Quantity("Energy to send and receive", "J", digits=3)]

    @classmethod
    def of(cls, traffic: Traffic, radio: RadioTable) -> Self:
        size, frames = int(traffic.bytes_sent.sum()), int(traffic.frames_sent.sum())
        if traffic.bytes_sent.min() < 0:
            raise InputError("protocol: `size` returned less than zero. Have it count bytes.")
        sent = size + radio.frame_overhead * frames
        received = int(
            (traffic.bytes_received + radio.frame_overhead * traffic.frames_received).sum()
        )
        millijoules = radio.byte_time * (sent * radio.send_mw + received * radio.receive_mw)
        return cls(
            broadcasts=int(traffic.broadcasts.sum()),
            deliveries=int(traffic.deliveries.sum()),
            bytes=size,
            frames=frames,
            energy_joules=millijoules / 1000,
        )
