import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.formats.reads import qualities

pytestmark = pytest.mark.kernels


@given(st.integers(30, 150), st.lists(st.sampled_from([2, 11, 14]), max_size=100), st.sampled_from([25, 37]))
def test_the_poor_tail_goes_and_a_poor_base_further_in_stays(good, tail, usual):
    text = (np.array([usual] * 10 + [2] + [usual] * (good - 11) + tail) + qualities.PHRED_OFFSET).astype(np.uint8)
    assert qualities.good_lengths(text, np.zeros(1, np.int64), np.array([len(text)])).tolist() == [good]


def test_placeholders_trim_nothing():
    assert qualities.good_lengths(np.full(100, 33, np.uint8), np.zeros(1, np.int64), np.array([100])).tolist() == [100]


def test_poor_bases_are_marked_at_their_reads_places():
    text, is_poor = np.frombuffer(bytearray(b"@I45#\n+5I"), np.uint8), np.full(7, 9, np.uint8)
    qualities.mark_poor(text, np.array([1, 6]), np.array([4, 3]), is_poor, np.array([3, 0]))
    assert is_poor.tolist() == [1, 0, 0, 0, 1, 0, 1]
