import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.rising import longest_rising

pytestmark = pytest.mark.kernels


@given(st.lists(st.integers(0, 20), max_size=40))
def test_the_chain_rises_and_none_is_longer(values):
    lengths = []
    for value in values:
        lengths.append(
            1 + max((length for other, length in zip(values, lengths, strict=False) if other < value), default=0)
        )
    chain = longest_rising(np.array(values, np.int64))
    assert len(chain) == max(lengths, default=0)
    assert (np.diff(chain) > 0).all() and (np.diff(np.array(values)[chain]) > 0).all()
