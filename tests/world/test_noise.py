from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from netsync.core.errors import InputError
from netsync.world.noise import link_sigmas, observe
from netsync.world.topology import Shape, generate

COMPLETE = generate(Shape("complete", 200), 1)


def observed(noise, sigma, outliers=0.0, topology=COMPLETE):
    seen = observe(topology, noise, link_sigmas(topology, sigma), outliers, seed=1)
    return -seen.measurements.residuals(seen.truth), seen


def test_wrapped_normal_noise_is_normal():
    errors, seen = observed("wrapped-normal", 0.3)
    assert stats.kstest(errors, stats.norm(0, 0.3).cdf).pvalue > 0.01
    assert seen.measurements.weight == pytest.approx(1 / 0.09)


@pytest.mark.parametrize("sigma", [1e-3, 0.3, 1.4, 3.0])
def test_von_mises_noise_matches_scipy(sigma):
    errors, seen = observed("von-mises", sigma)
    assert stats.kstest(errors, stats.vonmises(sigma**-2).cdf).pvalue > 0.01
    score = np.sin(errors) / sigma**2
    assert seen.information[0] == pytest.approx(np.mean(score**2), rel=0.05)


def test_complex_gaussian_noise_has_unit_variance():
    errors, seen = observed("complex-gaussian", 2.0)
    noise = (4 * seen.measurements.weight * np.exp(1j * errors) - 1) / 2
    for part in (noise.real, noise.imag):
        assert stats.kstest(part, stats.norm(0, 0.5**0.5).cdf).pvalue > 0.01


def test_outliers_are_uniform_and_leave_the_other_links_alone():
    clean, _ = observed("wrapped-normal", 0.1)
    errors, _ = observed("wrapped-normal", 0.1, outliers=0.3)
    changed = errors != clean
    assert changed.mean() == pytest.approx(0.3, abs=0.01)
    assert stats.kstest(errors[changed], stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01


def test_a_pair_of_nodes_has_the_same_noise_on_every_topology():
    star, _ = observed("von-mises", 0.2, topology=generate(Shape("star", 200), 1))
    assert np.array_equal(star, observed("von-mises", 0.2)[0][COMPLETE.i == 0])


def test_sigma_follows_length_unless_a_link_has_its_own():
    path = replace(
        generate(Shape("path", 4), 1),
        positions=np.array([[0.0, 0], [1, 0], [3, 0], [6, 0]]),
        sigma=np.array([np.nan, np.nan, 0.7]),
    )
    assert link_sigmas(path, 0.2, exponent=2) == pytest.approx([0.05, 0.2, 0.7])
    with pytest.raises(InputError, match="some links have noise and others have none"):
        link_sigmas(path, 0.0)
