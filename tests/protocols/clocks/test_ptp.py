import numpy as np
import pytest
from scipy import signal

from netsync.protocols.clocks import ptp
from tests.benchmarks.clock_harness import errors_over_time
from tests.protocols.clocks.networks import scenario


def shown_before_each_sync(interval, offsets):
    settings, node, shown = ptp.Settings(interval=interval), ptp.Node(id=4), []
    for k, offset in enumerate(offsets):
        now = interval * k
        shown.append(ptp.estimate(settings, node, now) - now)
        message = ptp.Message(received_at=now, sequence=k, time=now + offset)
        ptp.on_message(settings, node, ptp.Link(), message, now)
    return np.array(shown)


def test_two_samples_set_the_time_and_the_frequency():
    offsets = 7 + 3e-4 * np.arange(5)
    assert shown_before_each_sync(10.0, offsets)[2:] == pytest.approx(offsets[2:], abs=1e-12)


@pytest.mark.parametrize(
    ("interval", "kp", "ki"), [(10.0, 0.07, 0.03), (1.0, 0.7, 0.3), (0.125, 1.30625, 0.130583)]
)
def test_the_servo_has_the_transfer_function_of_linuxptps_gains(interval, kp, ki):
    offsets = np.append([0, 0], 1e-6 * np.random.default_rng(0).normal(size=40))
    p, i = kp * interval, ki * interval
    expected = signal.lfilter([0, p + i, -p], [1, p + i - 2, 1 - p], offsets)
    assert shown_before_each_sync(interval, offsets) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("transparent", [False, True])
def test_it_measures_a_delay_that_it_was_not_told(transparent):
    keys = scenario("ptp", "grid", 9, 6000, {"nominal_delay": 0}, links={"delay": "20 us"})
    errors = errors_over_time(keys, {"protocol.options.transparent": transparent})[1]
    assert errors.mean(axis=0) == pytest.approx(0, abs=0.5e-6)


def test_boundary_clocks_amplify_the_noise_that_transparent_ones_only_add():
    keys = scenario("ptp", "path", 17, 20_000)
    boundary, transparent = (
        errors_over_time(keys, {"protocol.options.transparent": each})[1].std(axis=0)
        for each in (False, True)
    )
    assert transparent[16] == pytest.approx(4 * transparent[1], rel=0.15)
    assert boundary[16] > 10 * transparent[16]
