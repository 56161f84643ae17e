import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.cohort import population

pytestmark = pytest.mark.kernels


@given(st.integers(0, 30), st.integers(0, 30), st.integers(1, 30))
def test_hardy_weinberg_equals_exact_fractions(homozygous, heterozygous, reference):
    total, copies = homozygous + heterozygous + reference, 2 * homozygous + heterozygous

    def ways(mixed):
        both = (copies - mixed) // 2
        return 2**mixed * math.comb(total, mixed) * math.comb(total - mixed, both)

    chances = [ways(mixed) for mixed in range(copies % 2, min(copies, 2 * total - copies) + 1, 2)]
    expected = Fraction(sum(chance for chance in chances if chance <= ways(heterozygous)), sum(chances))
    assert population.hardy_weinberg(heterozygous, copies, total) == pytest.approx(float(expected))


@given(seeds)
def test_em_finds_the_most_likely_frequency(seed):
    random = np.random.default_rng(seed)
    ploidies, scaled = random.integers(1, 5, 25), random.integers(0, 40, (25, 5), np.uint8)
    likelihoods = 10 ** (scaled / -10)
    grid = np.linspace(0, 1, 2001)
    fits = sum(
        np.log(
            sum(
                row[own] * math.comb(ploidy, own) * grid**own * (1 - grid) ** (ploidy - own)
                for own in range(ploidy + 1)
            )
        )
        for row, ploidy in zip(likelihoods, ploidies, strict=True)
    )
    assert population.em_frequencies(scaled, ploidies, 2)[1] == pytest.approx(grid[fits.argmax()], abs=2e-3)
