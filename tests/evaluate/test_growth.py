from itertools import combinations
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.evaluate.growth import held_shares


@given(seeds)
def test_shares_equal_the_mean_over_every_choice(seed):
    random, samples = np.random.default_rng(seed), list("abcde")
    carriers = [{"a"}, *({*random.choice(samples, random.integers(1, 6))} for _ in range(12))]
    own = [each for each in carriers if "a" in each]
    expected = [
        fmean(bool(each & {*chosen}) for chosen in combinations("bcde", count) for each in own) for count in range(1, 5)
    ]
    assert held_shares(carriers, samples)["a"] == pytest.approx(expected)
