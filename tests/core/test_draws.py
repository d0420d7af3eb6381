import numpy as np
import pytest
from scipy import stats

from netsync.core.draws import normal, normals, purpose_key, subkey, uniform, uniforms

KEY = purpose_key(1, "test")
MANY = np.arange(50_000)


def test_arrays_and_single_draws_agree():
    assert uniforms(KEY, np.arange(-5, 100)).tolist() == [uniform(KEY, k) for k in range(-5, 100)]


def test_draws_follow_their_distributions():
    assert stats.kstest(uniforms(KEY, MANY), "uniform").pvalue > 0.01
    assert stats.kstest(normals(KEY, MANY), "norm").pvalue > 0.01
    assert stats.kstest([normal(KEY, k) for k in range(10_000)], "norm").pvalue > 0.01


@pytest.mark.parametrize(
    "other",
    [
        uniforms(KEY, MANY + 1),
        uniforms(KEY, MANY + 2**20),
        uniforms(purpose_key(2, "test"), MANY),
        uniforms(purpose_key(1, "other"), MANY),
        uniforms(subkey(KEY, MANY), MANY),
    ],
)
def test_neighbouring_addresses_are_independent(other):
    counts = np.histogram2d(uniforms(KEY, MANY), other, bins=16)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 0.001
