import numpy as np
from hypothesis import given

from helpers import seeds
from svweave.genotype.loci import markers


@given(seeds)
def test_the_pair_that_gave_the_counts_is_the_likeliest(seed):
    random = np.random.default_rng(seed)
    patterns, pair = random.integers(0, 3, (200, 12)).astype(np.uint8), random.integers(12, size=2)
    seen = random.poisson(10 * patterns[:, pair].sum(axis=1)) / 10
    chances = markers.pair_chances(seen, np.full(200, 0.1), patterns, np.full(12, 1 / 12), (1, 1))
    assert sorted(divmod(chances.argmax(), 12)) == sorted(pair)


def test_novelty_is_the_share_of_haplotypes_unlike_their_nearest():
    patterns, classes = np.array([[0, 0, 1, 5], [0, 1, 5, 5]]), np.array([0, 0, 0, 1])
    assert markers.novelty(patterns, np.array([1, 1, 3, 1]), classes[:, None] == classes) == (1 + 1) / (6 + 2)
