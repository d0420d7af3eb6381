from dataclasses import replace

import numpy as np
import pytest

from netsync.solvers.certificate import certify
from netsync.solvers.paper import passes_paper_test
from netsync.solvers.solve import solve
from tests.solvers import problems


def papers_matrix(measurements, sigma):
    return sigma**2 * measurements.matrix().toarray() + np.eye(len(measurements.nodes))


@pytest.mark.parametrize("seed", range(5))
def test_gpm_takes_the_steps_of_algorithm_1_on_the_matrix_with_a_unit_diagonal(seed):
    measurements, _ = problems.boumal(30, 2.5, seed)
    values, vectors = np.linalg.eigh(papers_matrix(measurements, 2.5))
    shifted = papers_matrix(measurements, 2.5) + max(0, -values[0]) * np.eye(30)
    x, steps = vectors[:, -1] / np.abs(vectors[:, -1]), 0
    while (x.conj() @ shifted @ x).real / np.abs(shifted @ x).sum() < 1 - 1e-7:
        x, steps = shifted @ x / np.abs(shifted @ x), steps + 1
    solution = solve(measurements, "gpm", paper=True)
    assert solution.iterations == steps
    assert problems.distance(measurements, solution.phases, np.angle(x)) < 1e-12


@pytest.mark.parametrize(
    ("size", "level", "share", "iterations"),
    [
        (25, 0.1, 1, 2),
        (25, 0.3, 1, 6),
        (25, 0.5, 0.68, 22),
        (25, 0.7, 0.1, 47),
        (100, 0.4, 0.97, 13),
    ],
)
def test_gpm_matches_the_recomputed_table(size, level, share, iterations):
    trials = [problems.boumal(size, level * size**0.5, seed)[0] for seed in range(40)]
    found = [solve(measurements, "gpm", paper=True) for measurements in trials]
    counts, pooled = [each.iterations for each in found], np.sqrt(1 / 40 + 1 / 100)
    passed = np.mean([each.paper_test for each in found])
    assert abs(passed - share) <= 3 * pooled * np.sqrt(share * (1 - share))
    assert abs(np.mean(counts) - iterations) <= 0.5 + 3 * pooled * np.std(counts)


def test_rtr_meets_the_papers_gradient_norm_and_gains_from_the_eigenvector():
    measurements, _ = problems.boumal(60, 2.0, seed=0)
    cold, warm = (solve(measurements, "rtr", paper=True, start=s) for s in ("random", "spectral"))
    for solution in (cold, warm):
        x = np.exp(1j * solution.phases)
        slope = (papers_matrix(measurements, 2.0) @ x * x.conj()).imag
        assert 2 * np.linalg.norm(slope) / 60**2 <= 1.1e-6
        assert solution.paper_test
    assert 0 < warm.iterations <= warm.inner_iterations < cold.inner_iterations
    rescaled = solve(replace(measurements, weight=1e8 * measurements.weight), "rtr", paper=True)
    assert rescaled.inner_iterations == warm.inner_iterations


def test_the_papers_test_agrees_with_a_dense_eigensolver(strategy):
    measurements, truth = problems.measure(problems.grid(6), 0.2)
    eigenvalues = problems.certificate_eigenvalues(measurements, truth)
    ratio = -eigenvalues[0] / eigenvalues[-1]
    assert passes_paper_test(measurements, truth, 1.05 * ratio)
    assert not passes_paper_test(measurements, truth, 0.95 * ratio)


def test_the_papers_test_passes_a_twisted_ring_that_the_certificate_refutes():
    measurements, truth = problems.measure(problems.ring(1000), 0)
    twisted = truth + 2 * np.pi * np.arange(1000) / 1000
    assert passes_paper_test(measurements, twisted)
    assert certify(measurements, twisted).verdict == "not-certified"
