from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.offsets import Offsets
from netsync.solvers import krylov
from netsync.solvers.certificate import certify
from netsync.solvers.linear import Pattern
from netsync.solvers.solve import solve
from tests.solvers import problems


def flat_ring(size, weight=1.0):
    graph = problems.ring(size)
    return Measurements(graph.nodes, graph.i, graph.j, np.zeros(size), np.full(size, weight))


def test_no_verdict_or_bound_contradicts_a_dense_eigensolver(strategy):
    verdicts = Counter()
    for seed in range(500 if strategy == "dense" else 80):
        measurements, random = problems.assorted(seed), np.random.default_rng(seed)
        size, best = len(measurements.nodes), solve(measurements)
        local = solve(measurements, "rtr", start="random", seed=seed).phases
        nudge = np.sqrt(problems.threshold(measurements, best.phases) / measurements.weight.sum())
        borderline = best.phases + nudge * random.uniform(0.2, 1) * random.normal(size=size)
        for phases in (best.phases, local, borderline, random.uniform(-np.pi, np.pi, size)):
            found, cost = certify(measurements, phases), measurements.cost(phases)
            eigenvalues = problems.certificate_eigenvalues(measurements, phases)
            gap, allowed = (
                min(-size * eigenvalues[0], cost),
                problems.threshold(measurements, phases),
            )
            blur = 3e-15 * size * np.abs(eigenvalues).max()  # the eigensolver's own rounding
            if found.verdict == "certified":
                assert gap - blur <= allowed >= found.gap_bound, seed
            elif found.verdict == "not-certified":
                assert gap + blur > allowed < found.gap_bound, seed
            else:
                assert gap == pytest.approx(allowed, rel=0.05, abs=blur), seed
            assert gap - blur <= found.gap_bound <= 1.03 * gap + blur + allowed / 10, seed
            assert found.gap_bound >= cost - measurements.cost(best.phases), seed
            verdicts[found.verdict] += 1
    assert min(verdicts["certified"], verdicts["not-certified"]) > verdicts.total() / 4
    assert verdicts["inconclusive"] <= verdicts.total() / 100


def test_the_bound_covers_the_gap_to_an_optimum_found_by_exhaustive_search():
    ticks = np.linspace(-np.pi, np.pi, 40, endpoint=False)
    lattice = np.stack(np.meshgrid([0.0], ticks, ticks, ticks), axis=-1).reshape(-1, 4)
    for seed in range(30):
        rows, truth = problems.measure(problems.complete(4), 1.5, seed)
        residuals = lattice[:, rows.i] - lattice[:, rows.j] - rows.phase
        least = (4 * np.sin(residuals / 2) ** 2).sum(axis=1).min()
        assert certify(rows, truth).gap_bound >= rows.cost(truth) - least
        assert solve(rows).lower_bound <= least


@pytest.mark.parametrize("size", [1000, 100_000])
@pytest.mark.parametrize("weight", [1e-6, 1e6])
def test_a_twisted_ring_is_refuted_and_a_flat_one_certified(size, weight):
    measurements = flat_ring(size, weight)
    twisted = certify(measurements, 2 * np.pi * np.arange(size) / size)
    assert twisted.verdict == "not-certified"
    assert twisted.gap_bound >= twisted.cost == pytest.approx(weight * 4 * np.pi**2 / size, 1e-4)
    flat = certify(measurements, np.full(size, 0.3))
    assert (flat.verdict, flat.unique, flat.proof) == ("certified", True, "factorization")


@pytest.mark.parametrize("sigma", [1e-6, 0.2])
def test_a_settling_state_flips_the_verdict_at_the_threshold(sigma, strategy):
    measurements, _ = problems.measure(problems.grid(10), sigma)
    best = solve(measurements)
    way = np.random.default_rng(0).normal(size=100) * sigma * 1e-2
    excess = measurements.cost(best.phases + way) - best.cost
    way *= np.sqrt(problems.threshold(measurements, best.phases) / excess)
    # The certificate sees up to 1 + O(σ²) times the true gap.
    assert certify(measurements, best.phases + 0.98 * way).verdict == "certified"
    assert certify(measurements, best.phases + 1.02 * way).verdict == "not-certified"


def test_a_hub_with_many_leaves_does_not_drown_the_proof_in_rounding():
    leaves = np.arange(1, 20_001)
    wheel = problems.indexed(20_001, [*leaves, *leaves], [*(0 * leaves), *np.roll(leaves, 1)])
    measurements, truth = problems.measure(wheel, 1e-9)
    assert certify(measurements, truth).verdict == "certified"


def test_an_expander_is_judged_by_a_randomized_proof_that_finds_one_bad_node():
    measurements, _ = problems.measure(problems.regular(3000), 0.1)
    phases = solve(measurements).phases
    good = certify(measurements, phases)
    assert (good.verdict, good.proof, good.failure_probability) == ("certified", "randomized", 1e-9)
    # Turned right around, a node of a noiseless network is critical: only curvature shows it.
    exact, truth = problems.measure(problems.regular(3000), 0)
    truth[1234] += np.pi
    assert certify(exact, truth).verdict == "not-certified"


def test_an_iteration_that_cannot_finish_is_inconclusive(monkeypatch):
    measurements, _ = problems.measure(problems.grid(12), 0.1)
    phases = solve(measurements).phases
    monkeypatch.setattr(Pattern, "strategy", "iterative")
    monkeypatch.setattr(krylov, "_MAX_ITERATIONS", 2)
    found = certify(measurements, phases)
    assert found.verdict == "inconclusive"
    assert found.gap_bound > problems.threshold(measurements, phases)


def test_a_ring_frustrated_by_half_a_turn_has_two_optima(strategy):
    for twist, unique in ((np.pi, False), (3.1, True)):
        measurements = replace(flat_ring(8), phase=np.array([twist, 0, 0, 0, 0, 0, 0, 0.0]))
        found = solve(measurements).certificate
        assert (found.verdict, found.unique) == ("certified", unique)
        assert found.cost == pytest.approx(32 * np.sin(twist / 16) ** 2)


def test_a_heavy_component_cannot_hide_the_fault_of_a_light_one():
    measurements = problems.side_by_side(flat_ring(10, 1e12), flat_ring(10, 1e-12))
    phases = np.concatenate([np.zeros(10), np.arange(10) * np.pi / 5])
    assert certify(measurements, phases).verdict == "not-certified"


def test_a_tree_is_certified_only_where_it_fits():
    path = Measurements.from_arrays(["a", "b"], ["b", "c"], [0.5, 0.25])
    assert certify(path, {"a": 0.75, "b": 0.25, "c": 0}).verdict == "certified"
    wrong = certify(path, {"a": 0.75, "b": 0.25, "c": 0.1})
    assert wrong.verdict == "not-certified"
    assert wrong.gap_bound == pytest.approx(4 * np.sin(0.05) ** 2)


@pytest.mark.parametrize(
    ("phases", "message"),
    [
        ([0, 0], "for 3 nodes"),
        ([0, np.nan, 0], "node 1 has nan"),
        ({0: 0, 1: 0}, "node 2 has no phase"),
        (np.ones(3, complex), "Give their angles"),
        (["x", "y", "z"], "not numbers"),
    ],
)
def test_unusable_phases_are_refused(phases, message):
    with pytest.raises(InputError, match=message):
        certify(flat_ring(3), phases)


def test_offsets_are_refused_with_the_way_to_convert_them():
    with pytest.raises(InputError, match="to_measurements"):
        certify(Offsets.from_arrays([0], [1], [0.5]), [0, 0])


def test_a_pandas_series_is_matched_by_its_labels():
    rows = Measurements.from_arrays(["a", "b", "c"], ["b", "c", "a"], [0.1, 0.2, -0.3])
    assert certify(rows, pd.Series({"c": 0.0, "b": 0.2, "a": 0.3})).verdict == "certified"


@pytest.mark.parametrize("heavy", [[0], [0, 10], list(range(1, 20, 2)), list(range(17))])
@pytest.mark.parametrize("sigma", [3e-8, 1e-20])
def test_heavy_links_buy_no_allowance_for_a_twist(heavy, sigma, strategy):
    is_light = ~np.isin(np.arange(20), heavy)
    measurements = flat_ring(20, np.where(is_light, 0.2, sigma) ** -2)
    twisted = 2 * np.pi * (np.cumsum(is_light) - is_light) / is_light.sum()
    found = certify(measurements, twisted)
    assert found.verdict != "certified"
    assert found.gap_bound >= found.cost > 50
    assert certify(measurements, np.full(20, 0.3)).verdict == "certified"


def test_a_heavy_branch_buys_no_allowance_for_a_light_one():
    path = Measurements.from_arrays([0, 1], [1, 2], [0, 0], sigma=[3e-8, 0.2])
    assert certify(path, [0, 0, 1]).verdict == "not-certified"
    assert certify(path, [1, 1, 1 + 1e-9]).verdict == "certified"


@pytest.mark.parametrize("graph", [problems.ring(300), problems.grid(6)])
@pytest.mark.parametrize("heavy", [1, 3, 30])
def test_the_optimum_and_only_it_is_certified_under_thirteen_decades_of_weight(graph, heavy):
    sigma = np.full(len(graph.i), 0.1)
    sigma[np.random.default_rng(heavy).choice(len(sigma), heavy, replace=False)] = 3e-8
    measurements, _ = problems.measure(graph, sigma, weight=sigma**-2)
    best = solve(measurements)
    assert best.verdict == "certified"
    # Turn one cluster of nodes that the heavy links hold together.
    cluster = problems.indexed(len(graph.nodes), graph.i[sigma < 0.1], graph.j[sigma < 0.1])
    way = cluster.component == cluster.component[cluster.i[0]]
    excess = measurements.cost(best.phases + 0.01 * way) - best.cost
    way = 0.01 * way * np.sqrt(problems.threshold(measurements, best.phases) / excess)
    assert certify(measurements, best.phases + 0.5 * way).verdict == "certified"
    assert certify(measurements, best.phases + 1.1 * way).verdict != "certified"
