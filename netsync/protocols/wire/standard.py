"""One encoding for each kind of value, so that all protocols pay the same, and how to unwrap them.

Widths are whole bytes. Those of times and rates follow from what nodes are told of their hardware.
"""

import math
from dataclasses import replace

from netsync.protocols.interface import ClockSettings, Settings
from netsync.protocols.wire.encodings import (
    FixedPoint,
    Integer,
    WrappedFixedPoint,
    WrappedInteger,
    nearest,
)

SEQUENCE_BITS = 8

_STEPS_PER_NOISE = 16  # rounding then adds under 0.02% to one timestamp's noise
_PHASOR_STEPS_PER_NOISE = 2e7  # a certificate needs the optimum far more exactly than a user does
_SHORTEST_TIME_SPAN = 2.0**20  # seconds: clocks may be six days apart
_SHORTEST_RATE_RANGE = 250e-6


def _address_bits(settings: Settings) -> int:
    return settings.wire_address_bits


def _phasor_bits(settings: Settings) -> int:
    return settings.wire_phasor_bits


def _phasor_step(settings: Settings) -> float:
    return settings.wire_phasor_step


def _time_bits(settings: ClockSettings) -> int:
    return settings.wire_time_bits


def _time_step(settings: ClockSettings) -> float:
    return settings.wire_time_step


def _timestamp_bits(settings: ClockSettings) -> int:
    return settings.wire_timestamp_bits


def _timestamp_step(settings: ClockSettings) -> float:
    return settings.wire_timestamp_step


def _duration_bits(settings: ClockSettings) -> int:
    return settings.wire_duration_bits


def _rate_bits(settings: ClockSettings) -> int:
    return settings.wire_rate_bits


def _rate_step(settings: ClockSettings) -> float:
    return settings.wire_rate_step


FLAG = Integer(1)  # a yes or no
ADDRESS = Integer(_address_bits)  # a node's address
HOPS = Integer(8)  # a hop count
SEQUENCE = WrappedInteger(SEQUENCE_BITS)  # a count of beacons, which wraps. See `counts_ahead`
# A phase as a point of the unit circle, in two numbers, so that a mote needs no trigonometry.
PHASOR = FixedPoint(_phasor_bits, _phasor_step)
# A synchronized time, long enough for a node that knows nothing yet. See `unwrap_time`.
TIME = WrappedFixedPoint(_time_bits, _time_step)
# The low bits of a reading, for a receiver that can predict the rest. See `unwrap_timestamp`.
TIMESTAMP = WrappedFixedPoint(_timestamp_bits, _timestamp_step)
# A short span, such as a link's delay, or the low bits of a synchronized time.
DURATION = WrappedFixedPoint(_duration_bits, _time_step)
# How much faster one clock runs than another, as a fraction.
RATE = FixedPoint(_rate_bits, _rate_step)


def counts_ahead(count: int, other: int, bits: int = SEQUENCE_BITS) -> int:
    """How far a wrapped counter is ahead of another, the shorter way round. Negative if behind."""
    half = 1 << (bits - 1)
    return ((count - other + half) & (2 * half - 1)) - half


def unwrap(value: float, near: float, span: float) -> float:
    """The number nearest to `near` that equals `value` modulo `span`."""
    return value + span * nearest((near - value) / span)


def unwrap_time(settings: ClockSettings, time: float, near: float) -> float:
    """A `TIME` as received, made whole with the receiver's own idea of it."""
    return unwrap(time, near, math.ldexp(settings.wire_time_step, settings.wire_time_bits))


def unwrap_timestamp(settings: ClockSettings, timestamp: float, near: float) -> float:
    """A `TIMESTAMP` as received, made whole with a prediction such as the last one plus its age."""
    span = math.ldexp(settings.wire_timestamp_step, settings.wire_timestamp_bits)
    return unwrap(timestamp, near, span)


def unwrap_duration(settings: ClockSettings, duration: float, near: float) -> float:
    """A `DURATION` as received, made whole with a prediction."""
    return unwrap(duration, near, math.ldexp(settings.wire_time_step, settings.wire_duration_bits))


def address_bits(node_count: int) -> int:
    """IEEE 802.15.4's short 16, unless the network is too large for them."""
    return max(16, _whole_bytes(node_count))


def phasor_widths(heaviest_weight: float) -> dict[str, float]:
    """The settings for a network whose finest link has this weight, which is 1/σ²."""
    bits = min(48, max(32, _whole_bytes(_PHASOR_STEPS_PER_NOISE * max(1, heaviest_weight) ** 0.5)))
    return {"wire_phasor_bits": bits, "wire_phasor_step": 2.0 ** (1 - bits)}


def with_clock_widths(sheet: ClockSettings, spread: float, rate_error: float) -> ClockSettings:
    """Widths for clocks that get `spread` seconds apart, with rates off by up to `rate_error`."""
    time_span = max(_SHORTEST_TIME_SPAN, 4 * spread)
    finest = 2.0 ** (math.ceil(math.log2(time_span)) - 64)
    time_step = max(finest, _power_of_two_below(sheet.timestamp_noise / _STEPS_PER_NOISE))
    timestamp_step = max(finest, sheet.tick or time_step)
    # A prediction must hold through a late timestamp, and through over a hundred lost beacons.
    doubt = 32 * (sheet.delay + sheet.timestamp_noise), 1024 * sheet.skew * sheet.interval
    timestamp_span = max(1.0, *doubt)
    # Rounding a rate costs less over a whole interval than rounding a time does.
    rate_step = max(2.0**-60, _power_of_two_below(time_step / sheet.interval / 16))
    rate_range = max(_SHORTEST_RATE_RANGE, 4 * rate_error)
    return replace(
        sheet,
        wire_time_step=time_step,
        wire_time_bits=_whole_bytes(time_span / time_step),
        wire_timestamp_step=timestamp_step,
        wire_timestamp_bits=_whole_bytes(timestamp_span / timestamp_step),
        wire_duration_bits=_whole_bytes(timestamp_span / time_step),
        wire_rate_step=rate_step,
        wire_rate_bits=_whole_bytes(2 * rate_range / rate_step),
    )


def _power_of_two_below(value: float) -> float:
    return 2.0 ** math.floor(math.log2(value))


def _whole_bytes(values: float) -> int:
    """The bits that tell this many values apart."""
    return min(64, 8 * max(1, math.ceil(math.log2(values) / 8)))
