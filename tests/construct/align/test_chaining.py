import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.construct.align import chaining

pytestmark = pytest.mark.kernels
COSTS = chaining.Costs(reach=50, opening=20, bases_per_point=10, max_gap=10_000)


@given(seeds)
def test_each_anchor_ends_its_best_chain(seed):
    random = np.random.default_rng(seed)
    query = np.sort(random.choice(2_000, 20, replace=False))
    target, groups = query + random.choice([0, 3, 300, -500], 20), random.integers(2, size=20)
    expected = []
    for number in range(20):
        scores = [0]
        for other in range(number):
            gaps = query[number] - query[other], target[number] - target[other]
            if groups[other] == groups[number] and gaps[1] > 0:
                shift = abs(gaps[0] - gaps[1])
                scores.append(expected[other] + min(*gaps, 50) - min(20, 2 * shift) - shift // 10 - min(gaps) // 100)
        expected.append(max(scores))
    assert chaining.best_links(query, target, groups, np.zeros(20, int), COSTS)[0].tolist() == expected


def test_a_stray_anchor_joins_no_chain_and_each_diagonal_is_one():
    query = np.arange(0, 3_000, 30)
    target = np.where(query < 2_000, query, query - 1_500)
    target[10] = 9_000
    chains = chaining.find_chains(query, target, np.zeros(100, int), COSTS, 100)
    assert [chain.tolist() for _, chain in chains] == [[*range(10), *range(11, 67)], list(range(67, 100))]
