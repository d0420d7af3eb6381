import cvxpy
import numpy as np
import pytest

from netsync.solvers import relaxation
from netsync.solvers.certificate import certify
from netsync.solvers.solve import solve
from tests.solvers import problems


def relaxed_optimum(measurements):
    size = len(measurements.nodes)
    gram = cvxpy.Variable((size, size), hermitian=True)
    fit = cvxpy.real(cvxpy.trace(measurements.matrix().toarray() @ gram))
    problem = cvxpy.Problem(cvxpy.Maximize(fit), [gram >> 0, cvxpy.diag(gram) == 1])
    return 2 * measurements.weight.sum() - problem.solve(solver="SCS", eps=1e-9)


@pytest.mark.parametrize(
    ("graph", "sigma", "stop_reason"),
    [
        (problems.complete(12), 0.3, "converged"),
        (problems.complete(15), 3.0, "not-tight"),
        (problems.grid(6), 3.0, "not-tight"),
        (problems.regular(20, 6), 2.0, "not-tight"),
    ],
)
def test_the_lower_bound_is_the_value_that_cvxpy_finds(graph, sigma, stop_reason, strategy):
    measurements, _ = problems.measure(graph, sigma)
    expected = relaxed_optimum(measurements)
    exact, quick = solve(measurements, "sdp"), solve(measurements)
    assert exact.stop_reason == quick.stop_reason == stop_reason
    assert exact.lower_bound == pytest.approx(expected, rel=1e-6)
    assert -1e-7 <= expected - quick.lower_bound <= 0.06 * quick.gap_bound + 1e-6 * expected
    assert quick.verdict == certify(measurements, quick.phases).verdict


@pytest.mark.parametrize(
    ("graph", "sigma", "seed"),
    [(problems.grid(50), 0.5, 2), (problems.geometric(2500, 7, seed=0), 0.6, 0)],
)
def test_a_rise_in_rank_escapes_where_the_eigenvector_leads_astray(graph, sigma, seed):
    measurements, _ = problems.measure(graph, sigma, seed)
    local = solve(measurements, "rtr", start=solve(measurements, "eig").phases)
    best = solve(measurements)
    assert (local.verdict, local.stop_reason) == ("not-certified", "converged")
    assert (best.verdict, best.rank) == ("certified", 2)
    assert 5 < local.cost - best.cost <= local.gap_bound


def test_a_twisted_start_is_unwound(strategy):
    measurements, truth = problems.measure(problems.ring(200), 0)
    twisted = truth + 3 * 2 * np.pi * np.arange(200) / 200
    assert solve(measurements, "rtr", start=twisted).verdict == "not-certified"
    solution = solve(measurements, start=twisted)
    assert solution.verdict == "certified"
    assert problems.distance(measurements, solution.phases, truth) < 1e-9


def test_past_the_phase_transition_rounding_beats_most_random_starts():
    measurements, _ = problems.measure(problems.grid(12), 1.2)
    solution = solve(measurements)
    others = [solve(measurements, "rtr", start="random", seed=seed).cost for seed in range(10)]
    assert (solution.verdict, solution.stop_reason) == ("not-certified", "not-tight")
    assert solution.lower_bound < solution.cost <= np.sort(others)[1]
    assert solution.gap_bound < certify(measurements, solution.phases).gap_bound / 2


def test_when_the_effort_is_spent_the_bound_still_holds(monkeypatch):
    measurements, _ = problems.measure(problems.grid(12), 1.2)
    monkeypatch.setattr(relaxation, "_EFFORT", 3e4)
    hurried, exact = solve(measurements), solve(measurements, "sdp")
    assert (hurried.stop_reason, exact.stop_reason) == ("iteration-limit", "not-tight")
    assert hurried.lower_bound < exact.lower_bound
