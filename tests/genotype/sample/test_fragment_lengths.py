import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import seeds
from svweave.genotype.sample.fragment_lengths import learn_lengths
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT

pytestmark = pytest.mark.kernels


@settings(max_examples=15)
@given(seeds, st.floats(0.9, 1))
def test_each_library_has_its_own_fragment_lengths(seed, paired_share):
    random = np.random.default_rng(seed)
    means = {40: 300, 41: 310, 60: 600}
    drawn = {number: random.normal(mean, 30, 3000).astype(int) for number, mean in means.items()}
    histograms = {number: np.bincount(each, minlength=MAX_FRAGMENT + 1) for number, each in drawn.items()}
    lengths = learn_lengths(histograms, 100, paired_share)
    assert lengths.row_of[[0, 40, 41, 60]].tolist() == [0, 1, 1, 2]
    for row, own in ((1, np.append(drawn[40], drawn[41])), (2, drawn[60])):
        bell = np.exp(-(((np.arange(MAX_FRAGMENT + 1) - own.mean()) / own.std()) ** 2) / 2)
        assert np.abs(lengths.chances[row] - bell).max() < 0.15
    assert np.isfinite(lengths.log_chances).all() and not lengths.log_chances.max(axis=1).round(9).any()
    everything = np.concatenate([*drawn.values(), np.full(round(9000 / paired_share - 9000), 100)])
    assert lengths.typical == pytest.approx(np.quantile(everything, [1 / 6, 3 / 6, 5 / 6]), abs=1.5)


@pytest.mark.parametrize("length", [None, 1, MAX_FRAGMENT])
def test_fragment_lengths_are_learned_from_one_pair_or_none(length):
    histograms = {5: np.bincount([length], minlength=MAX_FRAGMENT + 1)} if length else {}
    lengths = learn_lengths(histograms, 100, float(bool(length)))
    assert lengths.typical.tolist() == [length or 100] * 3 and np.isfinite(lengths.log_chances).all()
