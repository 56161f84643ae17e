from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import seeds
from svweave.genotype.reads import unlisted
from svweave.genotype.site.parameters import MODEL

pytestmark = pytest.mark.kernels


@settings(max_examples=10)
@given(seeds, st.integers(0, 4))
def test_unknown_chances_equal_a_sum_over_every_assignment_of_sites(seed, count):
    random = np.random.default_rng(seed)
    fragments, nats, hidden = random.integers(30, size=count), random.normal(0, 3, count), random.random(count) ** 9
    unexplained = random.binomial(fragments, random.choice([0.01, 0.4], count))

    def mean_fit(shares):
        return np.mean([share**unexplained * (1 - share) ** (fragments - unexplained) for share in shares], axis=0)

    total, unknown = 0, np.zeros(count)
    for share, chance in product(unlisted._USUAL_SHARES, unlisted._CHANCES):
        odds = share / (1 - share) * unlisted._VARIATION
        usual, raised = mean_fit(odds / (1 + odds)), mean_fit(share + (1 - share) * unlisted._UNKNOWN_SHARES)
        shown = (1 - MODEL.depth_only_share) * raised + MODEL.depth_only_share * usual * np.exp(nats)
        for states in product([0, 1], repeat=count):
            joint = np.where(states, chance * ((1 - hidden) * shown + hidden * usual), (1 - chance) * usual).prod()
            joint *= np.exp(-share / unlisted._LIKELY_SHARE)
            total, unknown = total + joint, unknown + joint * np.array(states)
    assert unlisted.unknown_chances(unexplained, fragments, nats, hidden) == pytest.approx(unknown / total)
