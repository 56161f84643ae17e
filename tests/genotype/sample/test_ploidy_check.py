import numpy as np
import pytest

from svweave.genotype.sample.ploidy_check import contradicting_ploidy
from svweave.genotype.site.fractions import GRID

SHARES = np.clip(GRID, 0.002, 0.998)


def profiles(sites_by_fraction, depth=40):
    counts = [
        np.random.default_rng(1).binomial(depth, fraction, sites) for fraction, sites in sites_by_fraction.items()
    ]
    return [count * np.log(SHARES) + (depth - count) * np.log1p(-SHARES) for count in np.concatenate(counts)]


@pytest.mark.parametrize(
    ("sites_by_fraction", "stated", "expected"),
    [
        ({0: 600, 1 / 3: 20, 2 / 3: 10, 1: 170}, 1, None),  # reads of copies elsewhere
        ({0: 600, 1 / 2: 120, 1: 80}, 1, 2),
        ({0: 600, 1 / 4: 80, 1 / 2: 50, 3 / 4: 30, 1: 40}, 2, 4),
        ({0: 600, 1: 200}, 4, None),  # inbred
    ],
)
def test_another_ploidy_is_named_only_where_many_sites_need_it(sites_by_fraction, stated, expected):
    assert contradicting_ploidy(profiles(sites_by_fraction), stated) == expected
