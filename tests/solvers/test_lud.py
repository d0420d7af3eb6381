from dataclasses import replace

import numpy as np
import pytest

from netsync.core.measurements import Measurements
from netsync.core.phases import aligned_errors, rms
from netsync.solvers.certificate import certify
from netsync.solvers.solve import solve
from tests.solvers import problems


@pytest.mark.parametrize(
    ("share", "published", "exact"), [(0.6, 4.7e-8, 10), (0.3, 0.0374, 9), (0.2, 0.3296, 0)]
)
def test_it_is_no_worse_than_wang_and_singer(share, published, exact):
    trials = [problems.measure(problems.complete(100), 0, s, outliers=1 - share) for s in range(10)]
    errors = [problems.wang_singer_error(solve(rows, "lud").phases, z) for rows, z in trials]
    assert np.mean(errors) <= published
    assert np.sum(np.array(errors) < 1e-6) >= exact


def test_it_names_exactly_the_outliers_even_when_they_are_the_majority():
    measurements, truth = problems.measure(problems.complete(60), 0, outliers=0.55)
    outliers = np.flatnonzero(np.abs(measurements.residuals(truth)) > 1e-9)
    assert solve(measurements, "lud").distrusted_rows.tolist() == outliers.tolist()


def test_it_withstands_outliers_in_a_noisy_sparse_network(strategy):
    measurements, truth = problems.measure(problems.regular(200, 10), 0.02, outliers=0.1)
    robust, plain = solve(measurements, "lud"), solve(measurements, "rtr")
    errors = [rms(aligned_errors(s.phases, truth, measurements.component)) for s in (robust, plain)]
    assert errors[0] < errors[1] / 5
    wrong_by = np.abs(measurements.residuals(truth))
    assert set(np.flatnonzero(wrong_by > 0.2)) <= set(robust.distrusted_rows)
    assert (wrong_by[robust.distrusted_rows] > 0.04).all()


def test_honest_noise_raises_no_suspicion():
    assert solve(problems.measure(problems.complete(30), 0.2)[0], "lud").distrusted == []


def test_repeated_rows_give_their_weighted_median():
    measurements = Measurements.from_arrays([0] * 4, [1] * 4, [0.1, 0.2, 0.3, 0.4])
    measurements = replace(measurements, weight=np.array([1, 1, 4, 1.0]))
    assert -solve(measurements, "lud").phases[1] == pytest.approx(0.3, abs=2e-3)


def test_the_certificate_is_under_the_final_weights_and_says_so():
    measurements, _ = problems.measure(problems.complete(20), 0.05, outliers=0.2, weight=9)
    solution = solve(measurements, "lud")
    again = certify(replace(measurements, weight=solution.weights), solution.phases)
    assert (again.verdict, again.cost) == (solution.verdict, pytest.approx(solution.cost))
    assert solution.summary()["judged_under"] == "final-weights"
    assert solution.cost == pytest.approx(
        3 * np.abs(2 * np.sin(solution.residuals / 2)).sum(), 1e-2
    )
    assert certify(measurements, solution.phases).verdict == "not-certified"


def test_a_wild_row_between_two_references_is_distrusted():
    rows = Measurements.from_arrays(list("aaabbc"), list("bcdcdd"), [2, 0, 0, 0, 0, 0])
    assert solve(rows, "lud", reference=["a", "b"]).distrusted == [("a", "b")]
    assert solve(rows, "lud", reference=["c", "d"]).distrusted == [("a", "b")]
