from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from mapping.random_graphs import syncmers
from svweave.dna import encode, reverse_complement
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@given(st.text("ACGTN", max_size=20), seeds, st.sampled_from([15, 17, 31]))
def test_syncmers_are_the_kmers_whose_middle_hashes_lowest(noise, seed, k):
    random = np.random.default_rng(seed)
    sequence = random_bases(random, 70) + noise.encode() + random_bases(random, 70)

    def hashed(word):
        value = min(
            int(strand.translate(bytes.maketrans(b"ACGT", b"0123")), 4) for strand in (word, reverse_complement(word))
        )
        return (value + 1) * 0x9E3779B97F4A7C15 % 2**64

    expected = []
    for start in range(len(sequence) - k + 1):
        if b"N" not in sequence[start : start + k]:
            hashes = [hashed(sequence[start + shift : start + shift + k - 4]) for shift in range(5)]
            expected += [start + k // 2] * (hashes[2] < min(hashes[:2] + hashes[3:]))
    found = syncmers(encode(sequence), k)
    assert found["middle"].tolist() == expected
    assert Counter(found["key"]) == Counter(syncmers(encode(reverse_complement(sequence)), k)["key"])
