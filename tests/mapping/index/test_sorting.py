import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from helpers import seeds
from svweave.mapping.index.sorting import MAX_RANKED, rank_sort, shell_sort

pytestmark = pytest.mark.kernels


@njit
def sort_both_ways(ranked, shelled):
    rank_sort(ranked)
    shell_sort(shelled)


@given(seeds, st.integers(0, MAX_RANKED))
def test_short_arrays_are_sorted(seed, count):
    values = np.random.default_rng(seed).integers(-(2**61), 2**61, count)
    ranked, shelled = values.copy(), values.copy()
    sort_both_ways(ranked, shelled)
    assert ranked.tolist() == shelled.tolist() == sorted(values.tolist())
