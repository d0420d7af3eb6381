import math

import numpy as np
import pytest
from scipy import stats

from netsync.report.sweep.statistics import mean, median_wait, rms_ratio, root_mean_square, share

NAN, INF = math.nan, math.inf


def test_errors_are_averaged_as_squares_and_the_absent_are_counted():
    estimate = root_mean_square(np.array([1.0, NAN, 7.0]))
    assert (estimate.value, estimate.used) == (5, 2)


def test_one_trial_has_no_interval_and_none_has_no_value():
    assert np.isnan(mean(np.array([2.0]))[1:3]).all()
    assert np.isnan(mean(np.array([NAN])).value)


def test_errors_that_are_all_zero_stay_zero():
    assert root_mean_square(np.zeros(3)) == (0, 0, 0, 3)


@pytest.mark.parametrize(("hits", "count"), [(0, 10), (3, 10), (40, 40)])
def test_shares_have_scipys_wilson_interval(hits, count):
    interval = stats.binomtest(hits, count).proportion_ci(method="wilson")
    estimate = share((np.arange(count) < hits).astype(float))
    assert estimate == pytest.approx((hits / count, *interval, count))


@pytest.mark.parametrize("count", [6, 11, 40])
def test_medians_have_scipys_interval(count):
    waits = np.random.default_rng(count).exponential(size=count)
    assert median_wait(waits)[1:3] == tuple(stats.quantile_test(waits).confidence_interval())


def test_a_run_that_never_settled_counts_as_the_slowest():
    assert median_wait(np.array([1, 2, 3, INF, INF]))[::3] == (3, 3)
    assert median_wait(np.array([1, INF, INF]))[::3] == (INF, 1)


def test_intervals_hold_the_true_value_95_times_in_100():
    random = np.random.default_rng(0)
    shared, own = random.chisquare(5, (2, 1000, 30)) / 5
    central, network = np.sqrt(shared), np.sqrt(shared + 3 * own)
    for estimates, truth in (
        (map(root_mean_square, central), 1),
        (map(rms_ratio, network, central), 2),
    ):
        assert 0.93 < np.mean([each.low < truth < each.high for each in estimates]) < 0.97
