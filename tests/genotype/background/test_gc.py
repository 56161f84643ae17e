import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.dna import encode
from svweave.genotype.background import gc

pytestmark = pytest.mark.kernels


@given(st.text("ACGTN", max_size=80), st.integers(0, 100))
def test_gc_bins_equal_a_count_around_each_base(text, length):
    around = [text[max(0, at - length // 2) : at + length // 2 + 1] for at in range(len(text))]
    expected = [min(gc.GC_BINS - 1, gc.GC_BINS * sum(map(each.count, "GC")) // len(each)) for each in around]
    assert gc.gc_bins(encode(text.encode()), length).tolist() == expected


def test_gc_weights_follow_the_bins_that_have_fragments():
    bias, expected = np.linspace(0.5, 1.5, gc.GC_BINS), np.zeros(gc.GC_BINS)
    assert gc.learn_gc_weights(expected, expected).tolist() == [1] * gc.GC_BINS
    expected[8:16] = 1000
    assert gc.learn_gc_weights(bias * expected, expected) == pytest.approx(bias.clip(bias[8], bias[15]), abs=0.02)
