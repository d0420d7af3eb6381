"""A Kalman filter for one link, on the timestamps of both its directions.

These are plain functions, which the compiled engine has Numba compile.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netsync.solvers.clocks.covariance import diffused, process_variance, shifted
from netsync.solvers.clocks.noise import ClockNoise

# Innovations that keep one sign betray a change of rate that the noise levels do not explain.
_MEAN_MEMORY = 0.8
_MEAN_LIMIT = 3.5 * math.sqrt((1 - _MEAN_MEMORY) / (1 + _MEAN_MEMORY))  # 3.5 standard deviations
_CLIP = 4.0  # standard deviations; so that one stray timestamp is no trend
_INFLATE, _DEFLATE, _MOST_INFLATION = 3.0, 0.95, 1e12

_NARROWEST_GATE = 2.5  # standard deviations
_FAR_TOO_EARLY = 5.0  # standard deviations
_YOUNG = 8  # samples; until then, the line itself may rest on a late timestamp
_IMPLAUSIBLE = 1e-9  # as the chance of a run of late timestamps


@dataclass(slots=True)
class LinkFilter:
    """The far clock minus the near one, as a line in the near clock's time."""

    samples: int = 0
    rejected: int = 0  # timestamps in a row that seemed late
    at: float = 0.0
    offset: float = 0.0
    rate: float = 0.0
    variance: float = 0.0  # this and the next two: see `covariance.shifted`
    slope: float = 0.0
    rate_variance: float = 0.0
    mean_innovation: float = 0.0  # a running mean, in standard deviations
    inflation: float = 1.0  # of the wander's variance


def observe_all(
    noise: ClockNoise,
    clocks: float,
    filters: Sequence[LinkFilter],
    delay: Sequence[float],
    link: Sequence[int],
    stamps: Sequence[Any],
) -> None:
    """Take in rows of `Timestamps`. A link's process noise is that of `clocks` clocks.

    `delay` is half a link's mean round trip, as each node's clock measures it.
    """
    for k in range(len(link)):
        row = stamps[k]
        sender, receiver, sent, received = row[1], row[2], row[3], row[4]
        if sender < receiver:
            at, offset, direction = sent + delay[sender], (received - sent) - delay[sender], 1.0
        else:
            at, direction = received - delay[receiver], -1.0
            offset = (sent - received) + delay[receiver]
        _observe(noise, clocks, filters[link[k]], at, offset, direction)


def _observe(
    noise: ClockNoise, clocks: float, link: LinkFilter, at: float, offset: float, direction: float
) -> None:
    """`direction` is 1 where the far end received, so that lateness raises the offset, else −1."""
    if link.samples == 0:
        _start(noise, link, at, offset)
        return
    white = clocks * noise.white * noise.white
    wander = clocks * noise.wander * noise.wander * link.inflation
    span, measurement_variance = at - link.at, noise.timestamp * noise.timestamp
    variance, slope, rate_variance = shifted(link.variance, link.slope, link.rate_variance, span)
    if span >= 0:
        variance, slope, rate_variance = diffused(
            variance, slope, rate_variance, white, wander, span
        )
    else:  # it was overtaken, and what the clocks have done since counts as its noise
        measurement_variance += process_variance(white, wander, -span)
    predicted = link.offset + link.rate * span
    innovation, innovation_variance = offset - predicted, variance + measurement_variance
    if noise.adaptive:
        _adapt(link, innovation / math.sqrt(innovation_variance))

    if noise.late_share > 0:
        deviation = math.sqrt(innovation_variance + noise.asymmetry * noise.asymmetry)
        lateness = direction * innovation / deviation
        link.rejected = link.rejected + 1 if lateness > _gate(noise, deviation) else 0
        if link.samples < _YOUNG and (lateness < -_FAR_TOO_EARLY or link.rejected > 2):
            _start(noise, link, at, offset)
            return
        if link.rejected and math.pow(noise.late_share, float(link.rejected - 1)) > _IMPLAUSIBLE:
            return

    correction = innovation * variance / innovation_variance
    variance *= measurement_variance / innovation_variance
    link.samples += 1
    link.offset, link.rate = predicted + correction, link.rate + correction * slope
    if span >= 0:
        link.at = at
    else:
        link.offset -= link.rate * span
        variance, slope, rate_variance = shifted(variance, slope, rate_variance, -span)
    link.variance, link.slope, link.rate_variance = variance, slope, rate_variance


def _start(noise: ClockNoise, link: LinkFilter, at: float, offset: float) -> None:
    link.samples, link.rejected = 1, 0
    link.at, link.offset, link.rate = at, offset, 0.0
    link.variance, link.slope = noise.timestamp * noise.timestamp, 0.0
    link.rate_variance = 2 * noise.skew * noise.skew


def _gate(noise: ClockNoise, deviation: float) -> float:
    """The innovation, in standard deviations, beyond which a timestamp is more likely late."""
    odds = (1 - noise.late_share) / noise.late_share
    odds *= noise.late_delay / (deviation * math.sqrt(2 * math.pi))
    return max(_NARROWEST_GATE, math.sqrt(2 * math.log(max(odds, 1.0))))


def _adapt(link: LinkFilter, innovation: float) -> None:
    """Raise the process noise while innovations keep one sign, as on a temperature ramp."""
    innovation = max(-_CLIP, min(_CLIP, innovation))
    link.mean_innovation = _MEAN_MEMORY * link.mean_innovation + (1 - _MEAN_MEMORY) * innovation
    factor = _INFLATE if abs(link.mean_innovation) > _MEAN_LIMIT else _DEFLATE
    link.inflation = max(1.0, min(_MOST_INFLATION, link.inflation * factor))
