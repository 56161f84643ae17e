from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.dna import encode, reverse_complement
from svweave.mapping.index import specificity
from svweave.mapping.index.target import load_target
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@given(seeds, st.sampled_from([0, 5, 40, 600]))
def test_specificity_equals_a_search_for_each_seed(small, seed, length):
    (one, _, folder), random = small, np.random.default_rng(seed)
    target, start = load_target(folder), random.integers(2500, len(one) - length + 1)
    sequence = (one[start : start + length] + b"N" + random_bases(random, 50))[: length + length // 10]
    low, high = sorted(random.integers(2500, len(one), 2).tolist())
    half, places = target.seeds.k // 2, defaultdict(list)
    for middle in range(half, len(one) - half):
        word = one[middle - half : middle + half + 1]
        places[min(word, reverse_complement(word))].append(middle)
    known = specificity.no_known_seeds()
    specificity.local_seeds(target, encode(one[start - 2500 : start + length // 2]), low, high, known)
    positions, is_local, is_seen = specificity.local_seeds(target, encode(sequence), low, high, known)
    words = [sequence[middle - half : middle + half + 1] for middle in positions]
    hits = [places[min(word, reverse_complement(word))] for word in words]
    assert len(positions) >= length // 100
    assert is_local.tolist() == [all(low <= place <= high for place in each) for each in hits]
    assert is_seen[is_local].tolist() == [bool(each) for each, local in zip(hits, is_local, strict=True) if local]
    outside = [[place for place in each if not low <= place < high] for each in hits]
    found = specificity.seed_places(target, encode(sequence), low, high)
    assert found.tolist() == [each[0] if len(each) == 1 else -1 for each in outside]
    unique = [middle for middle, each in zip(positions, hits, strict=True) if len(each) <= 1]
    assert specificity.unique_seeds(target.seeds, encode(sequence)).tolist() == unique
