import numpy as np
import pytest
from scipy.linalg import eigh

from netsync.solvers.solve import solve
from netsync.solvers.spectral import spectral_phases
from tests.solvers import problems


@pytest.mark.parametrize("graph", [problems.grid(12), problems.geometric(150, 14)])
def test_the_phases_are_those_of_the_dense_eigenvector(graph, strategy):
    weight = np.random.default_rng(0).uniform(1, 5, len(graph.i))
    measurements, _ = problems.measure(graph, 0.5, weight=weight)
    matrix = measurements.matrix().toarray()
    expected = np.angle(eigh(matrix, np.diag(np.abs(matrix).sum(axis=1)))[1][:, -1])
    assert problems.distance(measurements, spectral_phases(measurements), expected) < 1e-6


def test_angles_survive_where_the_eigenvector_has_all_but_vanished():
    # On a long ladder it falls below 1e-16 of its peak; lost angles would cost about 2 a row.
    measurements, _ = problems.measure(problems.grid(2, 4000), 0.3)
    solution = solve(measurements, "eig")
    assert solution.stop_reason == "converged"
    assert solution.cost < 1.1 * solve(measurements).cost


def test_the_start_crosses_a_strip_so_long_that_a_solve_underflows():
    measurements, _ = problems.measure(problems.grid(2, 15_000), 0.3)
    assert solve(measurements, "rtr").verdict == "certified"


@pytest.mark.parametrize(
    ("share", "published"),
    [(0.7, 0.0064), (0.6, 0.0115), (0.5, 0.0222), (0.4, 0.0419), (0.3, 0.0998), (0.2, 0.4285)],
)
def test_errors_under_outliers_match_wang_and_singer(share, published):
    trials = [problems.measure(problems.complete(100), 0, s, outliers=1 - share) for s in range(20)]
    errors = [problems.wang_singer_error(spectral_phases(rows), truth) for rows, truth in trials]
    standard_error = np.std(errors, ddof=1) * np.sqrt(1 / 20 + 1 / 10)  # theirs is a mean of 10
    assert abs(np.mean(errors) - published) < 3 * standard_error
