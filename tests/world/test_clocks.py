import math

import allantools
import numpy as np
import pytest

from netsync.world.clocks import (
    Clock,
    ClockModel,
    ProfilePoint,
    exact_time,
    next_wake,
    read,
    set_alarm,
    timestamp,
)


def readings(model, clock, times, profile=()):
    return np.array([read(model, profile, clock, float(time)) for time in times])


def allan_deviation(model, multiples):
    times = model.step * np.arange(40_000)
    drift = readings(model, Clock(key=7), times) - times
    taus = model.step * np.array(multiples)
    return allantools.oadev(drift, rate=1 / model.step, data_type="phase", taus=taus)[:2]


def slope(taus, deviations):
    return np.polyfit(np.log(taus), np.log(deviations), 1)[0]


@pytest.mark.parametrize("step", [0.25, 4.0])
def test_allantools_finds_white_frequency_noise(step):
    taus, found = allan_deviation(ClockModel(step=step, white=1e-8), [1, 4, 16, 64])
    assert found == pytest.approx(1e-8 / np.sqrt(taus), rel=0.06)
    assert slope(taus, found) == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize("step", [0.25, 4.0])
def test_allantools_finds_the_wander_down_to_a_single_step(step):
    taus, found = allan_deviation(ClockModel(step=step, wander=1e-9), [1, 4, 16, 64])
    assert found == pytest.approx(1e-9 * np.sqrt(taus / 3), rel=0.06)
    assert slope(taus, found) == pytest.approx(0.5, abs=0.02)


def test_the_two_noises_add_in_variance():
    taus, found = allan_deviation(ClockModel(white=5e-9, wander=1e-9), [1, 8, 64])
    assert found == pytest.approx(np.sqrt(25e-18 / taus + 1e-18 * taus / 3), rel=0.06)


def test_a_clock_shows_its_offset_and_gains_its_skew():
    first, last = readings(ClockModel(step=60), Clock(offset=3.5, skew=17e-6), [0, 604_800])
    assert first == 3.5
    assert (last - first) / 604_800 - 1 == pytest.approx(17e-6, abs=1e-15)


def test_reading_a_clock_more_often_does_not_change_its_path():
    model = ClockModel(white=1e-8, wander=1e-8, tick=1e-7, timestamp_noise=1e-6)
    seldom = np.arange(0, 500, 49.7)
    often = np.union1d(seldom, np.random.default_rng(1).uniform(0, 500, 3000))
    shown = readings(model, Clock(key=3, skew=1e-5), often)
    assert np.array_equal(
        shown[np.isin(often, seldom)], readings(model, Clock(key=3, skew=1e-5), seldom)
    )
    assert (np.diff(shown) >= 0).all()


def test_readings_are_rounded_down_to_ticks():
    assert readings(ClockModel(tick=0.25), Clock(), [0.2, 0.25, 7.99]).tolist() == [0, 0.25, 7.75]


def test_software_counts_the_wraps_of_a_short_counter_even_while_nobody_reads():
    short = ClockModel(step=0.5, tick=2.0**-15, counter_mask=2**16 - 1)  # wraps every 2 s
    times = np.array([0.1, 1.99, 2.01, 1000.3])
    assert np.array_equal(readings(short, Clock(), times), np.floor(times * 2**15) / 2**15)


def test_the_counter_really_wraps_so_that_too_long_a_step_misses_it():
    short = ClockModel(step=8.0, tick=2.0**-15, counter_mask=2**16 - 1)
    assert read(short, (), Clock(), 6.5) == 0.5


def ring(model, clock, start, wait):
    set_alarm(model, clock, read(model, (), clock, start), wait)
    time, wakes = start + next_wake(model, clock, start), 1
    while not clock.rings:
        read(model, (), clock, time)
        time, wakes = time + next_wake(model, clock, time), wakes + 1
    return time, wakes


@pytest.mark.parametrize("wait", [0.0, 0.3, 10.0, 3600.0])
def test_a_timer_fires_when_the_nodes_own_clock_has_run_that_long(wait):
    model = ClockModel(wander=1e-5, white=1e-4, fastest=1.03)
    time, wakes = ring(model, Clock(key=5, skew=0.02), 2.5, wait)
    set_at, rung_at = readings(model, Clock(key=5, skew=0.02), [2.5, time])
    assert rung_at - set_at == pytest.approx(wait, abs=1e-11)
    assert wakes <= 4


def test_a_timer_fires_anywhere_within_its_tick():
    model, clock, times = ClockModel(tick=0.01), Clock(key=2), [0.0]
    for _ in range(500):
        times.append(ring(model, clock, times[-1], 0.1)[0])
    within = (np.array(times) - 0.1 * np.arange(501))[1:] / 0.01
    assert 0 < within.min() < within.max() < 1
    assert within.mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("tick", [0.0, 1e-6])
def test_an_endless_timer_stays_far_away(tick):
    model, clock = ClockModel(tick=tick), Clock()
    set_alarm(model, clock, read(model, (), clock, 0.0), math.inf)
    assert next_wake(model, clock, 0.0) > 1e12


def test_timestamps_have_the_stated_noise_independently_at_each_receiver():
    model = ClockModel(timestamp_noise=2e-6)
    one, other = (
        np.array([timestamp(model, (), clock, 0.5, key) - 0.5 for key in range(5000)])
        for clock in (Clock(key=11), Clock(key=12))
    )
    assert one.std() == pytest.approx(2e-6, rel=0.04)
    assert abs(one.mean()) < 1e-7
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.05


RAMP = (ProfilePoint(0, 25), ProfilePoint(1000, 45))


def test_a_temperature_ramp_costs_the_integral_of_the_parabola_and_then_holds():
    clock, model = Clock(curvature=-0.034e-6, turnover=25), ClockModel()
    on_ramp = -0.034e-6 * 400 * 1000 / 3
    assert exact_time(model, RAMP, clock, 1000) - 1000 == pytest.approx(on_ramp, rel=1e-6)
    level = -0.034e-6 * 400 * 500
    assert exact_time(model, RAMP, clock, 1500) - 1500 == pytest.approx(on_ramp + level, rel=1e-6)


def test_a_repeated_profile_costs_the_same_each_time():
    clock = Clock(curvature=-0.034e-6, turnover=25)
    lost = 3000 - exact_time(ClockModel(repeats=True), RAMP, clock, 3000)
    assert lost == pytest.approx(0.034e-6 * 400 * 1000, rel=1e-6)


def test_a_share_of_timestamps_is_late_and_the_others_keep_their_noise():
    def stamps(**keys):
        model = ClockModel(timestamp_noise=1e-6, **keys)
        return np.array([timestamp(model, (), Clock(key=3), 0.5, key) for key in range(20_000)])

    lateness = stamps(outliers=0.1, outlier_delay=1e-3) - stamps()
    late = lateness[lateness != 0]
    assert len(late) == pytest.approx(2000, rel=0.07)
    assert late.min() > 0
    assert (late.mean(), late.std()) == pytest.approx((1e-3, 1e-3), rel=0.08)
