"""A Kalman filter for one link: the offset between two clocks, and its rate.

`gpm`'s nodes and the centralized reference both use it. The covariance is kept in factors, so that
it stays positive when one timestamp is a million times sharper than all that was known before.
"""

import math
from dataclasses import dataclass

from netsync.protocols.interface import ClockSettings

# Misses that lean one way betray a change of rate that the noise levels do not explain.
_LEAN_MEMORY = 0.8
_LEAN_LIMIT = 3.5 * math.sqrt((1 - _LEAN_MEMORY) / (1 + _LEAN_MEMORY))  # 3.5 standard deviations
_LONGEST_MISS = 4.0  # standard deviations; so that one stray timestamp is no trend
_QUICKEN, _RELAX, _MOST_AGILE = 3.0, 0.95, 1e12


@dataclass
class Track:
    """The other clock minus this one, as a line in this clock's time."""

    samples: int = 0
    at: float = 0.0
    offset: float = 0.0
    rate: float = 0.0
    variance: float = 0.0  # of the offset
    coupling: float = 0.0  # how far the rate is off for each second that the offset is off
    rate_variance: float = 0.0  # that would remain if the offset were known
    lean: float = 0.0  # running mean of the misses, in standard deviations
    agility: float = 1.0  # multiplies the variance of the wander


def offset_at(track: Track, at: float) -> float:
    return track.offset + track.rate * (at - track.at)


def variance_at(noise: ClockSettings, track: Track, at: float) -> float:
    return _carried(track, at - track.at) + _gathered(noise, track, abs(at - track.at))


def observe(noise: ClockSettings, track: Track, at: float, offset: float) -> float:
    """Take in one comparison, in any order of time. Returns its miss in standard deviations."""
    blur = noise.timestamp_noise * noise.timestamp_noise
    track.samples += 1
    if track.samples == 1:
        track.at, track.offset, track.variance = at, offset, blur
        track.rate_variance = 2 * noise.skew * noise.skew
        return 0.0

    span, newest = at - track.at, max(at, track.at)
    _move(track, at)
    if span >= 0:
        _diffuse(noise, track, span)
    else:  # it was overtaken, and what the clocks have done since blurs it
        blur += _gathered(noise, track, -span)
    miss, spread = offset - track.offset, track.variance + blur
    correction = miss * track.variance / spread
    track.offset += correction
    track.rate += correction * track.coupling
    track.variance *= blur / spread
    if span < 0:
        _move(track, newest)
    return miss / math.sqrt(spread)


def adapt(track: Track, miss: float) -> None:
    """Follow faster while the misses lean one way, as on a temperature ramp, then calm down."""
    miss = max(-_LONGEST_MISS, min(_LONGEST_MISS, miss))
    track.lean = _LEAN_MEMORY * track.lean + (1 - _LEAN_MEMORY) * miss
    factor = _QUICKEN if abs(track.lean) > _LEAN_LIMIT else _RELAX
    track.agility = max(1.0, min(_MOST_AGILE, track.agility * factor))


def _carried(track: Track, span: float) -> float:
    """The offset's variance after `span`, if the clocks were free of noise."""
    lever = 1 + track.coupling * span
    return track.variance * lever * lever + track.rate_variance * span * span


def _gathered(noise: ClockSettings, track: Track, span: float) -> float:
    """The variance that two clocks' noise adds to their offset."""
    return (2 * noise.white * noise.white + _walk(noise, track) * span * span / 3) * span


def _walk(noise: ClockSettings, track: Track) -> float:
    return 2 * noise.wander * noise.wander * track.agility


def _move(track: Track, at: float) -> None:
    """Describe the same line, and the same doubt about it, from another instant."""
    span = at - track.at
    variance = _carried(track, span)
    covariance = track.variance * track.coupling * (1 + track.coupling * span)
    track.coupling = (covariance + track.rate_variance * span) / variance
    track.rate_variance *= track.variance / variance
    track.at, track.offset, track.variance = at, offset_at(track, at), variance


def _diffuse(noise: ClockSettings, track: Track, span: float) -> None:
    """Add the noise of the last `span` seconds. No term of the rate's variance is negative."""
    walk, gathered = _walk(noise, track) * span, _gathered(noise, track, span)
    if gathered > 0:
        coupling = walk * span / 2 / gathered
        variance, apart = track.variance + gathered, track.coupling - coupling
        track.rate_variance += walk - coupling * coupling * gathered
        track.rate_variance += apart * apart * track.variance * gathered / variance
        track.coupling = (track.coupling * track.variance + coupling * gathered) / variance
        track.variance = variance
