from collections import Counter

import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.construct.align import anchors
from svweave.dna import as_array, encode, reverse_complement
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


def words(sequence, k):
    found = ((start + k // 2, sequence[start : start + k]) for start in range(len(sequence) - k + 1))
    return [(middle, word) for middle, word in found if b"N" not in word]


@given(seeds)
def test_anchors_are_the_kmers_that_the_target_has_once_and_the_query_up_to_twice(seed):
    random = np.random.default_rng(seed)
    unique, repeat = random_bases(random, 200), random_bases(random, 40)
    target = unique + repeat + b"N" + repeat
    query = mutate(random, unique, 0.02) + reverse_complement(unique[:90]) + repeat + unique[:40]
    counts = [Counter(min(word, reverse_complement(word)) for _, word in words(each, 15)) for each in (query, target)]
    expected = {
        (one, other, 1 if word == theirs else -1)
        for one, word in words(query, 15)
        for other, theirs in words(target, 15)
        if (key := min(word, reverse_complement(word))) == min(theirs, reverse_complement(theirs))
        and counts[0][key] <= 2
        and counts[1][key] == 1
    }
    assert set(zip(*anchors.genome_anchors(as_array(query), as_array(target), 15, 1), strict=True)) == expected


def test_passes_find_a_share_of_the_anchors_each(monkeypatch, random):
    letters = as_array(random_bases(random, 20_000))
    monkeypatch.setattr(anchors, "_KMERS_PER_PASS", 2_000)
    found = anchors.genome_anchors(letters, letters, 21, 4)
    assert np.array_equal(found.query, found.target) and 4_500 < len(set(found.query.tolist())) < 5_500


@given(seeds)
def test_local_anchors_are_the_shared_words_that_are_rare(seed):
    random = np.random.default_rng(seed)
    target = random_bases(random, 150) + b"ACG" * 20
    query = mutate(random, target, 0.03)
    expected = {
        (one, other)
        for one, word in words(query, 9)
        for places in [[other for other, theirs in words(target, 9) if theirs == word]]
        for other in places
        if (one + 4) % anchors.LOCAL_STEP == 0 and len(places) <= anchors.MAX_LOCAL_COPIES
    }
    found = set(zip(*anchors.local_anchors(encode(query), encode(target), 9), strict=True))
    # A word that shares its slot with a repeat's may be passed over.
    assert found <= expected and len(found) >= len(expected) - 2
