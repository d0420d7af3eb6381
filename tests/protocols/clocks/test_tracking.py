import numpy as np
import pytest

from netsync.protocols.clocks.tracking import Track, adapt, observe, offset_at, variance_at
from netsync.protocols.interface import ClockSettings

NOISE = ClockSettings(timestamp_noise=1e-6, skew=2e-5, white=3e-8, wander=2e-9)


def covariance(times):
    """Of the offset between two such clocks, from the definition, in µs², for a start at 0."""
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    walk = NOISE.wander**2 * early**2 * (3 * late - early) / 6
    return 2e12 * (NOISE.skew**2 * early * late + NOISE.white**2 * early + walk)


def test_the_filter_equals_the_best_linear_estimate_from_all_samples_at_once():
    rng = np.random.default_rng(1)
    times = np.append(0, np.sort(rng.uniform(0, 300, 25)))
    seen = 5 + 12 * times + rng.normal(size=len(times))  # µs
    track = Track()
    for time, offset in zip(times, seen, strict=True):
        observe(NOISE, track, time, 1e-6 * offset)

    # Kriging with an unknown constant, for the offset at 320 s.
    whole, ones = covariance(np.append(times, 320.0)), np.ones((len(times), 1))
    system = np.block([[whole[:-1, :-1] + np.eye(len(times)), ones], [ones.T, 0]])
    right = np.append(whole[:-1, -1], 1)
    weights = np.linalg.solve(system, right)
    assert 1e6 * offset_at(track, 320) == pytest.approx(weights[:-1] @ seen, abs=1e-5)
    variance = whole[-1, -1] - weights @ right
    assert 1e12 * variance_at(NOISE, track, 320) == pytest.approx(variance, rel=1e-5)


def test_without_wander_it_is_a_line_fit_whatever_the_order_of_arrival():
    steady = ClockSettings(timestamp_noise=1e-6, skew=1.0, wander=0.0)
    rng = np.random.default_rng(2)
    times = rng.uniform(0, 500, 40)
    seen = 70 + 3e-5 * times + 1e-6 * rng.normal(size=40)
    track = Track()
    for time, offset in zip(times, seen, strict=True):
        observe(steady, track, time, offset)
    line = np.polyfit(times, seen, 1)
    assert track.rate == pytest.approx(line[0], abs=1e-14)
    assert offset_at(track, 600) == pytest.approx(np.polyval(line, 600), abs=1e-11)


def test_its_variances_stay_positive_with_nearly_exact_timestamps():
    sharp, track = ClockSettings(timestamp_noise=1e-14, wander=1e-20), Track()
    for k in range(1000):
        observe(sharp, track, 10.0 * k, 3e-4 * k)
        assert min(track.variance, track.rate_variance) > 0
    assert track.rate == pytest.approx(3e-5, abs=1e-15)


def follow(offsets, adapts):
    noise, track, errors = ClockSettings(), Track(), []
    blur = 1e-6 * np.random.default_rng(3).normal(size=len(offsets))
    for k, offset in enumerate(offsets):
        miss = observe(noise, track, 10.0 * k, offset + blur[k])
        if adapts:
            adapt(track, miss)
        errors.append(track.offset - offset)
    return np.sqrt(np.mean(np.square(errors[50:]))), track


def test_adapting_follows_a_ramp_of_rate_and_calms_down_after_it():
    rate = 1e-8 * np.clip(10.0 * np.arange(600), 0, 2000)
    (fixed, _), (agile, track) = (follow(10 * rate.cumsum(), adapts) for adapts in (False, True))
    assert agile < fixed / 5
    assert track.agility < 3


def test_adapting_costs_next_to_nothing_when_the_noise_levels_are_right():
    offsets = 10 * np.cumsum(np.sqrt(20e-18) * np.random.default_rng(4).normal(size=3000).cumsum())
    assert follow(offsets, adapts=True)[0] < 1.02 * follow(offsets, adapts=False)[0]
