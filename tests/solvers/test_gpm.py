import numpy as np
import pytest

from netsync.solvers.gpm import gpm_step
from netsync.solvers.solve import solve
from tests.solvers import problems


def test_a_step_normalizes_the_pull_and_keeps_a_node_that_feels_none():
    matrix, x = np.array([[0, 1j], [-1j, 0]]), np.array([1, 1 + 0j])
    assert gpm_step(matrix, x, np.array([1.0, 0.0])) == pytest.approx([(1 + 1j) / 2**0.5, -1j])
    opposed = np.array([1j, -1j])
    assert gpm_step(np.array([[0, 1], [1, 0]]), opposed, 1).tolist() == opposed.tolist()


def test_inertia_is_in_the_unit_of_the_weights():
    measurements, truth = problems.measure(problems.grid(4), 0.5, weight=50)
    x = np.exp(1j * truth)
    for _ in range(3):
        x = gpm_step(measurements.matrix(), x, 120)
    solution = solve(measurements, "gpm", start=truth, inertia=120, max_iterations=3)
    assert problems.distance(measurements, solution.phases, np.angle(x)) < 1e-14


def test_it_converges_on_a_bipartite_graph_to_the_second_order_answer():
    measurements, _ = problems.measure(problems.grid(6), 0.2)
    solution = solve(measurements, "gpm")
    assert (solution.verdict, solution.stop_reason) == ("certified", "converged")
    assert problems.distance(measurements, solution.phases, solve(measurements).phases) < 1e-9
