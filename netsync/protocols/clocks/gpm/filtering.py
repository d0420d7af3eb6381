"""From timestamps to a link's estimate: gating outliers, following changes, learning the noise."""

import math

from netsync.protocols.clocks.gpm.records import Link, Node, Settings
from netsync.protocols.clocks.gpm.tracking import Track, innovation_deviation, observe, offset_at

CONFIRMED_AFTER = 3  # samples: the third tests the line through the first two
GATE, _FAR = 4.0, 32.0  # standard deviations
_RESTARTS_AFTER = 5  # outliers in a row

# A mean innovation that is not zero betrays a change of rate that the noise does not explain.
_MEAN_MEMORY = 0.8
_MEAN_DEVIATION = math.sqrt((1 - _MEAN_MEMORY) / (1 + _MEAN_MEMORY))
_MEAN_GATE = 3.5 * _MEAN_DEVIATION
_INFLATION, _DEFLATION, _MOST_INFLATED = 3.0, 0.95, 1e12

_SHALLOW = 8  # hops

# A new link's prior covariance, from that of the node's own time. It trusts rates more than times,
# or the noise of many short links would pull the rates about.
_PRIOR_VARIANCE, _PRIOR_RATE_GAIN = 12.0, 0.2

_LEARNING_RANGE = 1000.0  # each level stays within this factor of the data sheet's
_FLOAT_PRECISION = 2.0**-52
_SHORTEST_MEMORY, _LONGEST_MEMORY = 100, 2000  # innovations


def take_timestamp(settings: Settings, node: Node, link: Link, at: float, offset: float) -> bool:
    """Filter one comparison of the two hardware clocks. Returns whether it passed the gate."""
    monitor, track = link.monitor, link.track
    if not settings.rate_correction:
        track.at, track.offset, track.samples = at, offset, track.samples + 1
        return False
    if track.samples >= CONFIRMED_AFTER - 1:
        predicted = offset_at(monitor, at)
        innovation = (offset - predicted) / innovation_deviation(node.noise, monitor, at)
        clipped = max(-GATE, min(GATE, innovation))
        link.outliers = 0 if clipped == innovation else link.outliers + 1
        is_confirmed = track.samples >= CONFIRMED_AFTER
        # A timestamp can be late by itself, but never early. A real change persists, and grows.
        is_late = innovation < (-GATE if link.outliers == 1 else -_FAR)
        if is_confirmed and is_late and link.outliers < _RESTARTS_AFTER:
            return False
        _learn_noise(settings, node, clipped, link.mean_innovation)
        _adapt_process_noise(link, clipped)
        if link.outliers >= (_RESTARTS_AFTER if is_confirmed else 1):
            monitor.samples, track.samples, link.outliers = 0, 0, 0
        elif link.outliers:
            limit = GATE * innovation_deviation(node.noise, monitor, at)  # now inflated
            offset = max(predicted - limit, min(predicted + limit, offset))
    # A deep network's slow modes average over many clocks, so they wander less than one link does.
    # Its filters should also stay alike, for their lags to cancel, so they ignore slight inflation.
    share = min(1.0, _SHALLOW / max(1, node.depth))
    track.process_noise_scale = share * max(1.0, share * monitor.process_noise_scale)
    observe(node.noise, monitor, at, offset)
    observe(node.noise, track, at, offset)
    return link.outliers == 0 and track.samples >= CONFIRMED_AFTER


def presume_agreement(
    node: Node, link: Link, at: float, offset: float, lead: float, rate: float
) -> None:
    """Start a new link's filters from the prior that both ends keep the network's time and rate.

    Moving nodes part before a filter could settle by itself. The first comparison is `offset`,
    which is `lead` ahead of that prior. If that is too far, the filters get no prior.
    """
    variance = _PRIOR_VARIANCE * node.local.offset_variance
    if abs(lead) < GATE * math.sqrt(variance + node.noise.timestamp * node.noise.timestamp):
        _set_prior(link.monitor, node.local, at, offset - lead, rate)
        _set_prior(link.track, node.local, at, offset - lead, rate)


def _set_prior(track: Track, local: Track, at: float, offset: float, rate: float) -> None:
    track.samples, track.at, track.offset, track.rate = CONFIRMED_AFTER, at, offset, rate
    track.offset_variance = _PRIOR_VARIANCE * local.offset_variance
    track.rate_per_offset = _PRIOR_RATE_GAIN * local.rate_per_offset
    track.rate_variance = _PRIOR_VARIANCE * _PRIOR_RATE_GAIN**2 * local.rate_variance


def _adapt_process_noise(link: Link, innovation: float) -> None:
    """Inflate it while the innovations are biased, as on a temperature ramp, then let it decay."""
    link.mean_innovation += (1 - _MEAN_MEMORY) * (innovation - link.mean_innovation)
    factor = _INFLATION if abs(link.mean_innovation) > _MEAN_GATE else _DEFLATION
    if link.outliers > 1:
        factor = _INFLATION**3
    scale = link.monitor.process_noise_scale * factor
    link.monitor.process_noise_scale = max(1.0, min(_MOST_INFLATED, scale))


def _learn_noise(settings: Settings, node: Node, innovation: float, earlier_mean: float) -> None:
    """Stochastic approximation, toward normalized innovations that are white and of variance 1.

    Their variance scales both noises. Their correlation shifts the ratio of the two.
    """
    noise = node.noise
    # Wander above the data sheet's is often a change of temperature, so it is soon forgotten.
    memory = max(_SHORTEST_MEMORY, _LONGEST_MEMORY * min(1.0, settings.wander / noise.wander))
    node.innovations = min(int(memory), node.innovations + 1)
    both = (innovation * innovation - 1) / (node.innovations + 20)
    ratio = 3 * innovation * earlier_mean / _MEAN_DEVIATION / (node.innovations + 100)
    noise.timestamp = _within_range(noise.timestamp * math.exp(both), settings.timestamp_noise)
    # A run of equal readings must not make the next tick, or a float's last digit, an outlier.
    resolution = max(settings.wire_timestamp_step / 3, abs(node.anchor) * _FLOAT_PRECISION)
    noise.timestamp = max(noise.timestamp, resolution)
    noise.wander = _within_range(noise.wander * math.exp(both + ratio), settings.wander)
    noise.white = _within_range(noise.white * math.exp(both + ratio), settings.white)


def _within_range(level: float, told: float) -> float:
    return max(told / _LEARNING_RANGE, min(told * _LEARNING_RANGE, level))
