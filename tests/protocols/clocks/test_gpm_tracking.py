import numpy as np
import pytest

from netsync.protocols.clocks import gpm
from netsync.protocols.clocks.gpm.filtering import take_timestamp
from netsync.protocols.clocks.gpm.tracking import Noise, Track, observe, offset_at, variance_at

NOISE = Noise(timestamp=1e-6, skew=2e-5, white=3e-8, wander=2e-9)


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
    steady = Noise(timestamp=1e-6, skew=1.0, wander=0.0)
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
    sharp, track = Noise(timestamp=1e-14, wander=1e-20), Track()
    for k in range(1000):
        observe(sharp, track, 10.0 * k, 3e-4 * k)
        assert min(track.offset_variance, track.rate_variance) > 0
    assert track.rate == pytest.approx(3e-5, abs=1e-15)


def wandering(count):
    """Two clocks of the default hardware, every 10 s."""
    return 10 * np.cumsum(np.sqrt(20e-18) * np.random.default_rng(4).normal(size=count).cumsum())


def rms(errors):
    return np.sqrt(np.mean(np.square(errors[len(errors) // 4 :])))


def stamped(offsets):
    return offsets + 1e-6 * np.random.default_rng(3).normal(size=len(offsets))


def plain_filter(offsets):
    track, errors = Track(), []
    for k, seen in enumerate(stamped(offsets)):
        observe(Noise(), track, 10.0 * k, seen)
        errors.append(track.offset - offsets[k])
    return rms(errors)


def adaptive_filter(offsets, lateness=0.0, timestamp=1e-6, wander=1e-9):
    settings = gpm.Settings(timestamp_noise=timestamp, wander=wander)
    node, link, errors = gpm.Node(), gpm.Link(), []
    gpm.on_start(settings, node, [link], 0.0)
    for k, seen in enumerate(stamped(offsets) - lateness):
        take_timestamp(settings, node, link, 10.0 * k, seen)
        errors.append(offset_at(link.track, 10.0 * k) - offsets[k])
    return rms(errors), node.noise


def test_it_follows_a_ramp_of_rate_in_either_direction():
    ramp = 10 * np.cumsum(1e-8 * np.clip(10.0 * np.arange(-200, 400), 0, 2000))
    for offsets in (ramp, -ramp):
        assert adaptive_filter(offsets)[0] < plain_filter(offsets) / 5


def test_adapting_costs_next_to_nothing_when_the_noise_levels_are_right():
    offsets = wandering(3000)
    assert adaptive_filter(offsets)[0] < 1.03 * plain_filter(offsets)


@pytest.mark.parametrize(
    ("timestamp", "wander"), [(1e-7, 1e-9), (1e-5, 1e-9), (1e-6, 1e-10), (1e-6, 1e-8)]
)
def test_it_learns_a_noise_level_that_is_ten_times_off(timestamp, wander):
    offsets = wandering(3000)
    error, learned = adaptive_filter(offsets, timestamp=timestamp, wander=wander)
    assert learned.timestamp == pytest.approx(1e-6, rel=0.15)
    assert 0.5e-9 < learned.wander < 2e-9
    assert error < 1.1 * plain_filter(offsets)


@pytest.mark.parametrize("mean", [1e-4, 1e-2])
def test_late_timestamps_are_ignored_even_among_the_first_or_two_in_a_row(mean):
    offsets, rng = wandering(3000), np.random.default_rng(5)
    is_late = rng.random(3000) < 0.01
    is_late[[1, 2000, 2001]] = True
    lateness = is_late * rng.exponential(mean, 3000)
    assert adaptive_filter(offsets, lateness)[0] < 1.15 * plain_filter(offsets)
