import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from svweave.arrays import groups_of


@given(st.lists(st.integers(0, 9)), st.integers(1, 12))
def test_groups_cover_all_and_are_large_enough(sizes, least):
    groups = groups_of(np.array(sizes, int), least)
    assert [each for group in groups for each in group] == list(range(len(sizes)))
    assert len(groups) == 1 or all(sum(sizes[group.start : group.stop]) >= least for group in groups)
