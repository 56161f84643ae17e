import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.models import negative_binomial
from helpers import seeds
from svweave.genotype.background import counts as site_counts

pytestmark = pytest.mark.kernels


@given(seeds, st.sampled_from([0, 6]), st.floats(0.05, 300))
def test_robust_chances_are_a_mixture_of_negative_binomials(seed, size, shape):
    random = np.random.default_rng(seed)
    counts, usual = random.integers(60, size=size), random.uniform(1, 40, size)
    means = usual * np.array([[0], [0.5], [1]])
    expected = [
        (1 - site_counts.OUTLIERS) * negative_binomial(count, mean, shape)
        + site_counts.OUTLIERS * negative_binomial(count, typical, 1)
        for case in means
        for count, mean, typical in zip(counts, case, usual, strict=True)
    ]
    found = site_counts.robust_log_chances(counts.astype(float), means, usual, shape)
    assert found.ravel() == pytest.approx(np.log(expected), abs=1e-4)


@pytest.mark.parametrize("shape", [0.3, 5, 40])
def test_the_shape_of_counts_is_learned(shape):
    random, means = np.random.default_rng(1), np.full(2000, 100.0)
    counts = random.poisson(means * random.gamma(shape, 1 / shape, 2000)).astype(float)
    assert site_counts.learn_shape(counts, means) == pytest.approx(shape, rel=0.25)
    assert site_counts.learn_shape(counts[:0], means[:0]) == pytest.approx(30, rel=0.15)
