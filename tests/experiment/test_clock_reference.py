import math

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import netsync
from netsync.core.graph import IndexedGraph
from netsync.core.phases import aligned_errors
from netsync.experiment.clocks.errors import ErrorStatistics
from netsync.solvers.clocks.link_by_link import LinkOffsets
from tests.protocols.clocks.networks import simulate

KALMAN = {"method": "kalman"}


@pytest.mark.parametrize("size", [12, 400])
def test_the_fit_is_weighted_least_squares_in_each_piece(size):
    rng = np.random.default_rng(size)
    i = rng.integers(0, size - 3, 3 * size)
    j = i + rng.choice([2, 2, 4], len(i))  # odd and even nodes never meet
    i, j = np.unique([i[j < size - 1], j[j < size - 1]], axis=1)  # and the last is alone
    readings = rng.uniform(0, 100, size)
    offset = readings[j] - readings[i] + 1e-3 * rng.normal(size=len(i))
    weight = rng.uniform(1, 50, len(i))
    times = LinkOffsets(IndexedGraph(range(size), i, j), offset, weight).times(readings)

    rows = np.sqrt(weight)[:, None] * (np.eye(size)[j] - np.eye(size)[i])
    ahead = np.linalg.lstsq(rows, np.sqrt(weight) * offset)[0]
    assert times + readings[0] == pytest.approx(readings - ahead, abs=1e-9)


def test_one_links_error_is_what_the_riccati_equation_predicts():
    # Both ends send once in 10 s, at nearly the same instant when the pulse is forwarded.
    walk, blur = 2e-6, 1 / 2  # in µs
    move = np.array([[1, 10], [0, 1]])
    noise = walk * np.array([[1000 / 3, 50], [50, 10]])
    before = solve_discrete_are(move.T, np.array([[1.0], [0]]), noise, [[blur]])
    after = before - np.outer(before[0], before[0]) / (before[0, 0] + blur)
    mean = after[0, 0] + 10 * after[0, 1] + 100 / 3 * after[1, 1] + walk * 1000 / 12

    result = simulate("pulsesync", "star", 60, 30_000, {"tick": 0}, centralized=KALMAN)
    found = 1e6 * result.centralized.neighbor_rms_error_seconds
    assert found == pytest.approx(math.sqrt(mean), rel=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {"links": {"loss": 0.4, "delay": 3, "jitter": 25}},
        {"links": {"delay": 0.01, "jitter": 1e-5}, "clocks": {"timestamping": "application"}},
        {"clocks": {"white_ppm": 0.3, "tick": "2 us"}},
    ],
)
def test_its_weights_are_the_true_inverse_variances(keys):
    results = [
        simulate("gtsp", "path", 400, 1000, seed=seed, warmup=990, centralized=KALMAN, **keys)
        for seed in (1, 2)
    ]
    # The truth is a pair of readings, which ticks round.
    rounding = (2 * math.pi * results[0].scenario.clocks.tick) ** 2 / 6
    expected = sum(np.sum(1 + rounding * result.measurements.weight) for result in results)
    assert sum(result.truth_cost for result in results) == pytest.approx(expected, rel=0.15)


def test_it_is_causal():
    short, long = (simulate(duration=duration, warmup=500).trace for duration in (1000, 2000))
    rows = len(short["time"]) - 1
    for name in ("time", "centralized_rms_error_seconds"):
        # The noise that it is told includes the rounding of the longest time.
        assert short[name][:rows] == pytest.approx(long[name][:rows], rel=1e-6, abs=0)


def test_it_is_certified_along_the_trace_and_bounds_the_networks_gap():
    result = simulate(links={"loss": 0.3})
    checked = result.trace["centralized_certified"]
    assert checked[~np.isnan(checked)].tolist() == [1] * 16

    solution = netsync.solve(result.measurements)
    apart = aligned_errors(solution.phases, result.centralized_phases, result.graph.component)
    assert np.abs(apart).max() < 1e-9
    network, reference = result.decentralized, result.centralized
    assert network.gap_bound >= network.cost - reference.cost - 1e-6 > 0


@pytest.mark.parametrize("rows", [1, 3, 57, 400])
def test_a_statistics_keeps_the_exact_percentile(rows):
    errors = np.random.default_rng(rows).standard_cauchy((rows, 37))
    statistics = ErrorStatistics(400 * 37)
    for row in errors:
        statistics.add(row)
    sizes = np.abs(errors)
    assert statistics.figures() == pytest.approx(
        {
            "rms": np.sqrt(np.mean(sizes**2)),
            "p99": np.quantile(sizes, 0.99, method="inverted_cdf"),
            "max": sizes.max(),
        }
    )
