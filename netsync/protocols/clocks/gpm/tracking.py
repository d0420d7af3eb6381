"""A Kalman filter for one link: the offset between two hardware clocks, and its rate.

The covariance is kept as LDLᵀ factors, so that it stays positive when one timestamp is a million
times more precise than all that was known before.
"""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class Noise:
    """The filter's model, as standard deviations."""

    timestamp: float = 1e-6  # measurement noise
    skew: float = 20e-6  # the prior of one clock's rate
    white: float = 0.0  # process noise of one clock: white frequency noise, at 1 s
    wander: float = 1e-9  # and the random walk of its rate, per √s


@dataclass(slots=True)
class Track:
    """The other clock minus this one, as a line in this clock's time."""

    samples: int = 0
    at: float = 0.0
    offset: float = 0.0
    rate: float = 0.0
    offset_variance: float = 0.0  # D₁
    rate_per_offset: float = 0.0  # L₂₁: their covariance over the offset's variance
    rate_variance: float = 0.0  # D₂: conditional on the offset
    process_noise_scale: float = 1.0  # multiplies the variances of the process noise


def offset_at(track: Track, at: float) -> float:
    return track.offset + track.rate * (at - track.at)


def variance_at(noise: Noise, track: Track, at: float) -> float:
    span = at - track.at
    return _propagated_variance(track, span) + _process_variance(noise, track, abs(span))


def innovation_deviation(noise: Noise, track: Track, at: float) -> float:
    """The standard deviation of a measurement about `offset_at`."""
    return math.sqrt(variance_at(noise, track, at) + noise.timestamp * noise.timestamp)


def observe(noise: Noise, track: Track, at: float, offset: float) -> None:
    """Predict and update with one measurement, which may be older than the last."""
    measurement_variance = noise.timestamp * noise.timestamp
    track.samples += 1
    if track.samples == 1:
        track.at, track.offset, track.rate = at, offset, 0.0
        track.offset_variance, track.rate_per_offset = measurement_variance, 0.0
        track.rate_variance = 2 * noise.skew * noise.skew
        return

    span, newest = at - track.at, max(at, track.at)
    _propagate(track, at)
    if span >= 0:
        _add_process_noise(noise, track, span)
    else:  # out of sequence: what the clocks have done since counts as measurement noise
        measurement_variance += _process_variance(noise, track, -span)
    innovation_variance = track.offset_variance + measurement_variance
    correction = (offset - track.offset) * track.offset_variance / innovation_variance
    track.offset += correction
    track.rate += correction * track.rate_per_offset
    track.offset_variance *= measurement_variance / innovation_variance
    if span < 0:
        _propagate(track, newest)


def _propagated_variance(track: Track, span: float) -> float:
    """The offset's variance after `span`, without process noise."""
    growth = 1 + track.rate_per_offset * span
    return track.offset_variance * growth * growth + track.rate_variance * span * span


def _process_variance(noise: Noise, track: Track, span: float) -> float:
    """The variance that two clocks' noise adds to their offset."""
    white = 2 * noise.white * noise.white * track.process_noise_scale
    return (white + _rate_diffusion(noise, track) * span * span / 3) * span


def _rate_diffusion(noise: Noise, track: Track) -> float:
    return 2 * noise.wander * noise.wander * track.process_noise_scale


def _propagate(track: Track, at: float) -> None:
    """x ← F x and P ← F P Fᵀ."""
    span = at - track.at
    variance = _propagated_variance(track, span)
    covariance = track.offset_variance * track.rate_per_offset * (1 + track.rate_per_offset * span)
    track.rate_per_offset = (covariance + track.rate_variance * span) / variance
    track.rate_variance *= track.offset_variance / variance
    track.at, track.offset, track.offset_variance = at, offset_at(track, at), variance


def _add_process_noise(noise: Noise, track: Track, span: float) -> None:
    """P ← P + Q, arranged so that no term of the rate's variance is negative."""
    q_offset = _process_variance(noise, track, span)
    if q_offset > 0:
        q_rate = _rate_diffusion(noise, track) * span
        q_slope = q_rate * span / 2 / q_offset  # L₂₁ of Q
        variance, gap = track.offset_variance + q_offset, track.rate_per_offset - q_slope
        track.rate_variance += q_rate - q_slope * q_slope * q_offset
        track.rate_variance += gap * gap * track.offset_variance * q_offset / variance
        covariance = track.rate_per_offset * track.offset_variance + q_slope * q_offset
        track.rate_per_offset, track.offset_variance = covariance / variance, variance
