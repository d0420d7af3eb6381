import networkx as nx
import numpy as np
import pytest
from scipy.sparse import eye_array
from scipy.spatial import KDTree
from threadpoolctl import threadpool_info, threadpool_limits

import netsync
from netsync.solvers import linear
from netsync.solvers.certificate import certify
from netsync.solvers.krylov import NotDefiniteError
from netsync.solvers.linear import Pattern
from netsync.solvers.solve import solve
from tests.solvers import problems


def pattern_of(graph):
    return Pattern(len(graph.nodes), graph.i, graph.j, np.ones(len(graph.i)))


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (problems.complete(300), "dense"),
        (problems.ring(20_000), "sparse"),
        (problems.grid(150), "sparse"),
        (problems.geometric(10_000, 20), "sparse"),
        (problems.regular(5000), "iterative"),
        (problems.from_networkx(nx.grid_graph([25, 25, 25])), "iterative"),
    ],
)
def test_the_strategy_suits_the_graph(graph, expected):
    assert pattern_of(graph).strategy == expected


def test_a_plane_with_a_few_long_links_is_factored_wherever_its_ground_lies():
    side, random = 170, np.random.default_rng(0)
    points = np.indices((side, side)).reshape(2, -1).T
    i, j = KDTree(points).query_pairs(3.2, output_type="ndarray").T
    kept = random.random(len(i)) < np.linalg.norm(points[i] - points[j], axis=1) ** -2.5
    for ground in (0, side * side // 2 + side // 2):
        weight = np.where((i == ground) | (j == ground), 100.0, 1.0)
        assert Pattern(side * side, i[kept], j[kept], weight[kept]).strategy == "sparse"


def test_sparse_work_has_one_thread_and_gives_the_others_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, splu = set(), linear.splu
    monkeypatch.setattr(linear, "splu", lambda *a, **k: seen.update(threads()) or splu(*a, **k))
    graph = nx.grid_2d_graph(12, 12)
    with threadpool_limits(2):
        before = threads()
        for model in ({}, {"clocks": {}}):
            netsync.run({"duration": 3, **model}, topology=graph, engine="simpy")
        assert (seen, threads()) == ({1}, before)


def test_the_inverse_is_that_of_the_whole_matrix_and_sees_where_definiteness_ends(strategy):
    measurements, _ = problems.measure(problems.regular(40, 4), 1)
    pattern, entries = pattern_of(measurements), -np.exp(1j * measurements.phase)
    matrix, right = 4 * np.eye(40) - measurements.matrix().toarray(), np.arange(40.0)
    grounded = pattern.inverse(pattern.degree, entries)
    solved = pattern.ungrounded(pattern.degree, entries, grounded)(right)
    assert matrix @ solved == pytest.approx(right, abs=1e-6)

    others = np.arange(40) != pattern.ground
    lowest = np.linalg.eigvalsh(matrix[others][:, others])[0]
    pattern.inverse(pattern.degree - lowest + 1e-9, entries, prove=True)
    with pytest.raises(NotDefiniteError):
        pattern.inverse(pattern.degree - lowest - 1e-9, entries, prove=True)


def test_a_matrix_past_the_limit_of_splu_is_still_factored_exactly(monkeypatch):
    measurements, _ = problems.measure(problems.grid(30), 0.2)
    expected = solve(measurements)

    def overflowing(*_, **__):
        raise MemoryError

    monkeypatch.setattr(linear, "splu", overflowing)
    monkeypatch.setattr(linear, "_LARGEST_INDEX", 10_000, raising=False)
    found = solve(measurements)
    assert (found.verdict, found.certificate.proof) == ("certified", "factorization")
    assert found.phases == pytest.approx(expected.phases, abs=1e-10)
    assert certify(measurements, found.phases + np.eye(900)[7] * np.pi).verdict == "not-certified"
    matrix = 3.5 * eye_array(900) - measurements.matrix()  # not definite
    pivots = linear.factorize(matrix).U.diagonal().real
    assert (pivots < 0).sum() == (np.linalg.eigvalsh(matrix.toarray()) < 0).sum() > 0
