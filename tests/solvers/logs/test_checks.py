"""Steps, restarts, wander and the other things that keep a line from fitting."""

import numpy as np
import pytest

import netsync
from tests.solvers.logs.clocks import SCHEDULES, TAILS, network, wrapped

approx = pytest.approx
RING = (1, 0), (2, 1), (3, 2), (0, 3)


def fit_pair(time, offset, **columns):
    ends = ["mote"] * len(time), ["ref"] * len(time)
    log = netsync.Offsets.from_arrays(*ends, offset, time=time, **columns)
    return netsync.solve(log, reference=["ref"])


def test_a_step_is_placed_measured_and_fitted_around():
    time = 10.0 * np.arange(12)
    fit = fit_pair(time, 1e-5 * time + 5e-3 * (time < 55) + 1e-6 * np.resize([1, -1, 0], 12))
    (step,) = fit.steps
    assert (step.node, step.before, step.after) == ("mote", 50, 60)
    assert step.size == approx(-5e-3, rel=1e-3)
    assert (fit.skews_ppm[0], fit.last_offsets[0]) == approx((10, 1.1e-3), rel=5e-3)
    assert fit.line_fits


def test_a_time_that_restarts_puts_the_later_rows_last():
    rise = 2e-5 * np.arange(4)
    fit = fit_pair([9000, 9010, 9020, 9030, 10, 20, 30, 40], [*500 + rise, *9600 + rise])
    assert (fit.skews_ppm[0], fit.last_offsets[0]) == approx((2, 9600.00006), abs=1e-6)
    assert "restarts" in fit.warnings[0]


@pytest.mark.parametrize(
    ("stated", "jump"),
    [(lambda time: time % 3000, 0.04), (lambda time: (time + 83_000) % 86_400, 0)],
    ids=["a small jump", "midnight"],
)
def test_a_restart_is_found_though_a_long_log_could_have_wandered_as_far(stated, jump):
    time = 10.0 * np.arange(600)
    truth = 2e-5 * time + jump * (time >= 3000)
    fit = fit_pair(stated(time), truth + np.random.default_rng(0).normal(0, 1e-6, 600))
    assert fit.last_offsets[0] == approx(truth[-1], abs=1e-6)
    assert "restarts" in fit.warnings[0]


@pytest.mark.parametrize("wander", [0, 0.01])
def test_files_joined_in_the_wrong_order_are_no_restart(wander):
    log, _ = network(0, rows=300, wander=wander)
    time, offset = log.time.floats(), log.offset.floats()
    for order in (np.roll(np.arange(300), 100), np.r_[0:300:2, 1:300:2]):
        assert fit_pair(time[order], offset[order]).elapsed == approx(time[order])


def test_delays_that_vary_only_by_the_timestamps_noise_weigh_nothing():
    time, (there, back) = np.arange(400.0), np.random.default_rng(0).normal(0, 1e-6, (2, 400))
    fit = fit_pair(time, (there - back) / 2, delay=1e-3 + there + back)
    plain = np.polyval(np.polyfit(time, (there - back) / 2, 1), 399)
    assert fit.last_offsets[0] == approx(plain, abs=1e-12)


def test_a_point_that_returns_is_wild_and_no_step():
    time = np.arange(50.0)
    fit = fit_pair(time, np.random.default_rng(0).normal(0, 1e-6, 50) + (time == 20))
    assert (fit.steps, fit.wild_rows.tolist(), fit.line_fits) == ([], [20], False)


@pytest.mark.parametrize("node", range(4))
def test_in_a_network_the_step_goes_to_the_clock_that_made_it(node):
    log, truth = network(node, RING, rows=40, step=(node, 0.5, 2e-5))
    fit = netsync.solve(log, reference=[0])
    assert [(step.node, step.size) for step in fit.steps] == [(node, approx(2e-5, rel=0.15))]
    assert fit.last_offsets == approx(truth, abs=2e-6)


@pytest.mark.parametrize("tails", TAILS)
def test_wander_and_heavy_tails_are_not_steps(tails):
    for seed, schedule in enumerate(SCHEDULES):
        log, _ = network(seed, tails=tails, schedule=schedule, wander=0.003)
        assert not netsync.solve(log).steps


def test_noise_that_is_correlated_only_briefly_is_warned_of():
    noise = np.convolve(np.random.default_rng(0).normal(0, 1e-6, 3002), [1, 1, 1], "valid")
    assert "correlated in time" in fit_pair(np.arange(3000.0), noise).warnings[0]


def test_the_last_offset_follows_a_clock_that_wanders():
    time = 20.0 * np.arange(20)
    fit = fit_pair(time, 1e-6 * (10 * time + time**2 / 100))
    assert fit.last_offsets[0] == approx(5244e-6, abs=1e-6)
    assert fit.standing()[0] == "a line does not fit"


def test_the_standard_error_of_a_wandering_clock_is_honest():
    scores = []
    for seed in range(40):
        log, truth = network(seed, rows=60, wander=0.01)
        fit = netsync.solve(log, reference=[0])
        scores.append((fit.last_offsets[1] - truth[1]) / fit.last_offset_stderrs[1])
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_residuals_far_above_sigma_and_impossible_skews_are_warned_of():
    time, noise = np.arange(30.0), np.random.default_rng(1).normal(0, 1e-5, 30)
    assert "times the stated σ" in fit_pair(time, noise, sigma=1e-6).warnings[0]
    assert "beyond any real oscillator" in fit_pair(time, 0.5 * time + noise).warnings[0]
    assert not fit_pair(time, noise, sigma=1e-5).warnings


def test_a_wrapped_fit_is_never_certified_above_the_cost_of_the_truth():
    verdicts = set()
    for seed in range(8):
        log, true_cost = wrapped(seed, nodes=4)
        fit = netsync.solve(log, period="1 ms")
        assert fit.verdict == "inconclusive" or fit.cost - fit.gap_bound <= true_cost
        verdicts.add(fit.verdict)
    assert verdicts == {"certified", "inconclusive"}


def test_a_time_that_wraps_with_the_offsets_is_unwrapped():
    period, time = 17.2, 5.0 * np.arange(8)
    log = netsync.Offsets.from_arrays(["a"] * 8, ["b"] * 8, 3.3 + 12e-6 * time, time=time % period)
    fit = netsync.solve(log, period=period, reference=["b"])
    assert (fit.skews_ppm[0], fit.last_offsets[0]) == approx((12, 3.30042))


def test_weighting_by_delay_beats_plain_least_squares_under_one_sided_queueing():
    random, time = np.random.default_rng(0), np.arange(300.0)
    queued = random.exponential(5e-3, 300)
    offset = 2e-3 + queued / 2 + random.normal(0, 1e-5, 300)
    assert fit_pair(time, offset).last_offsets[0] > 4e-3
    assert fit_pair(time, offset, delay=0.01 + queued).last_offsets[0] == approx(2e-3, abs=3e-5)


def test_the_streams_host_restarts_in_the_lab_streaming_layer_log(data):
    log = netsync.read_measurements(data / "clocks" / "lsl-resets.csv")
    fit = netsync.solve(log, reference=["stream1"])
    assert {step.node for step in fit.steps} == {"stream1", "stream2"}
    assert (fit.skews_ppm[0], fit.last_offsets[0]) == approx((-4.331, 1121.1656), abs=1e-3)
