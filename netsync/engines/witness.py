"""The centralized reference's ears: both engines show it every delivered timestamp."""

from dataclasses import dataclass

from netsync.protocols.clocks.tracking import Track, adapt, observe, offset_at, variance_at
from netsync.protocols.interface import ClockSettings, StampedMessage


@dataclass(slots=True)
class WitnessSettings(ClockSettings):
    """The true noise levels."""

    adapts: bool = False  # the rates also follow a temperature, which no noise level describes


@dataclass(slots=True)
class Witness(Track):
    """The centralized view of one link: both directions, on the clock of the end `near`.

    It filters each delivery as it happens, so no log grows. No node can reach it.
    """

    near: int = 0
    flight: float = 0.0  # half the mean round trip, on that clock


def witness(
    settings: WitnessSettings, link: Witness, receiver: int, message: StampedMessage
) -> None:
    if receiver == link.near:
        at, apart = message.received_at, message.sent_at - message.received_at
        flight = -link.flight
    else:
        at, apart = message.sent_at, message.received_at - message.sent_at
        flight = link.flight
    miss = observe(settings, link, at + flight, apart - flight)
    if settings.adapts:
        adapt(link, miss)


def testimony(settings: WitnessSettings, link: Witness, now: float) -> tuple[float, float]:
    """The far clock minus the near one when that reads `now`, and its weight: 0 if unheard."""
    if link.samples == 0:
        return 0.0, 0.0
    return offset_at(link, now), 1 / variance_at(settings, link, now)
