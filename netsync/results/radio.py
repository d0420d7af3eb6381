"""What a run cost the radios, and what they lost."""

from dataclasses import dataclass
from typing import Annotated

from netsync.results.schema import Quantity


@dataclass(frozen=True, kw_only=True)
class Losses:
    """By cause. The first two count broadcasts, and the rest one neighbour's copy of one."""

    access_failures: Annotated[int | None, Quantity("Not sent: channel busy")] = None
    queue_drops: Annotated[int | None, Quantity("Not sent: queue full")] = None
    collisions: Annotated[int | None, Quantity("Lost: collision")] = None
    half_duplex_losses: Annotated[int | None, Quantity("Lost: receiver was sending")] = None
    weak_signal_losses: Annotated[int | None, Quantity("Lost: weak signal")] = None
    link_losses: Annotated[int | None, Quantity("Lost: the link's own loss")] = None
    burst_losses: Annotated[int | None, Quantity("Lost: burst")] = None
    cut_losses: Annotated[int | None, Quantity("Lost: link cut")] = None
    receiver_down_losses: Annotated[int | None, Quantity("Lost: receiver down")] = None
    table_full_losses: Annotated[int | None, Quantity("Lost: neighbour table full")] = None
    fragment_losses: Annotated[int | None, Quantity("Lost: a later frame missed")] = None


@dataclass(frozen=True, kw_only=True)
class RadioUse:
    """Totals are over the whole network and the whole run."""

    broadcasts: Annotated[int, Quantity("Broadcasts")]  # all that were asked for, sent or not
    deliveries: Annotated[int, Quantity("Deliveries")]
    bytes: Annotated[int, Quantity("Bytes sent")]
    frames: Annotated[int, Quantity("Frames sent")]
    access_delay: Annotated[float | None, Quantity("Wait for the channel, mean", "s")] = None
    # To send every frame and to receive those that arrive, with no idle listening.
    energy_joules: Annotated[float, Quantity("Energy to send and receive", "J", digits=3)]
    guard_time: Annotated[float | None, Quantity("Guard time", "s")] = None
    # With listening and sleep.
    power_mw: Annotated[float | None, Quantity("Power, mean node", "mW", digits=3)] = None
    max_power_mw: Annotated[float | None, Quantity("Power, hungriest node", "mW", digits=3)] = None
    battery_days: Annotated[
        float | None, Quantity("Battery life, hungriest node", "days", digits=3)
    ] = None


@dataclass(frozen=True, kw_only=True)
class RadioReport(Losses, RadioUse):
    """All that a result says of the radios."""
