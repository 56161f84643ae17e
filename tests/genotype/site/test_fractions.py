import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.genotype.site import fractions

pytestmark = pytest.mark.kernels


@given(seeds)
def test_shares_correct_for_exposure_and_top_their_profile(seed):
    """An insertion has three times the reference's fragments for each copy."""
    share = np.random.default_rng(seed).uniform(0.05, 0.95)
    seen = fractions.Counts(
        np.array([100 * (1 - share), 300 * share]), np.eye(2), np.zeros(2), np.array([100.0, 300.0])
    )
    copies = fractions.likeliest_copies(seen, np.ones(2))
    assert copies[1] / copies.sum() == pytest.approx(share, abs=1e-3)
    fits, grid = fractions.profile(seen, copies, np.array([False, True])), fractions.GRID[1:-1]
    plain = (seen.counts @ np.log([1 - grid, grid])) - seen.counts.sum() * np.log(1 + 2 * grid)
    assert fits[1:-1] - fits[5] == pytest.approx(plain - plain[4])
    low, high = fractions.interval(fits)
    assert low < share < high < low + 0.25
