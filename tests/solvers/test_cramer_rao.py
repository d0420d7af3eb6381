import numpy as np
import pytest

from netsync.core.errors import InputError
from netsync.core.phases import aligned_errors
from netsync.solvers import cramer_rao as module
from netsync.solvers.cramer_rao import cramer_rao
from netsync.solvers.solve import solve
from tests.solvers import problems


@pytest.mark.parametrize("degree", [1.5, 4, 12])
def test_each_node_gets_the_diagonal_of_the_pseudo_inverse(degree):
    graph = problems.geometric(200, degree)
    information = np.random.default_rng(0).uniform(1, 100, len(graph.i))
    design = np.eye(200)[graph.i] - np.eye(200)[graph.j]
    variance = np.diag(np.linalg.pinv(design.T * information @ design, rtol=1e-12, hermitian=True))
    bound = cramer_rao(graph, information)
    assert bound.per_node**2 == pytest.approx(variance, abs=1e-12)
    assert (bound.rms**2, bound.estimated) == (pytest.approx(variance.mean()), False)


def test_a_large_ring_is_estimated_close_to_its_closed_form():
    bound = cramer_rao(problems.ring(3000), 4.0)
    assert bound.estimated
    assert bound.per_node == pytest.approx(np.sqrt((3000**2 - 1) / (12 * 3000 * 4)), rel=0.01)


@pytest.mark.parametrize("graph", [problems.grid(30), problems.regular(900)])
def test_the_estimate_is_close_to_the_exact_bound(graph, monkeypatch):
    exact = cramer_rao(graph, 1.0)
    monkeypatch.setattr(module, "_EXACT", 100)
    sampled = cramer_rao(graph, 1.0)
    assert sampled.rms == pytest.approx(exact.rms, rel=0.005)
    assert sampled.per_node == pytest.approx(exact.per_node, rel=0.1)


@pytest.mark.parametrize("graph", [problems.grid(5), problems.complete(12)])
def test_the_solver_attains_the_bound_at_small_noise(graph):
    squares = []
    for seed in range(500):
        measurements, truth = problems.measure(graph, 0.05, seed)
        squares.append(aligned_errors(solve(measurements).phases, truth, graph.component) ** 2)
    assert np.mean(squares) == pytest.approx(cramer_rao(graph, 1 / 0.05**2).rms ** 2, rel=0.1)


def test_lone_nodes_have_no_error():
    assert cramer_rao(problems.indexed(2, [], []), []).per_node.tolist() == [0, 0]


@pytest.mark.parametrize("information", [0, np.inf, [1, 1]])
def test_unusable_information_is_refused(information):
    with pytest.raises(InputError, match="information"):
        cramer_rao(problems.ring(3), information)


@pytest.mark.parametrize("size", [8, 80])
def test_a_bound_that_rounding_would_falsify_is_refused(size):
    information = np.ones(size)
    information[[1, size // 2]] = 1e-10
    halves = (size // 2 - 1) * (size // 2 + 1) / size**2  # they move as two rigid bodies
    assert cramer_rao(problems.ring(size), information).rms ** 2 == pytest.approx(
        halves / 2e-10, rel=1e-4
    )
    with pytest.raises(InputError, match="too unequal"):
        cramer_rao(problems.ring(size), information**2)
