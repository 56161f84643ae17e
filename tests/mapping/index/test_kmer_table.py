from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.mapping.index import kmer_table
from svweave.mapping.index.kmer_counting import KmerCounter
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


@given(st.lists(st.text("ACGT", max_size=150), max_size=4))
def test_a_kmer_is_the_lesser_of_its_strands(stretches):
    sequence, k, digits = "N".join(stretches).encode(), kmer_table.K, bytes.maketrans(b"ACGT", b"0123")
    expected = [
        kmer_table.NO_KMER if b"N" in word else int(min(word, reverse_complement(word)).translate(digits), 4)
        for word in (sequence[start : start + k] for start in range(len(sequence) - k + 1))
    ]
    assert kmer_table.kmers_of(encode(sequence)).tolist() == expected


@given(seeds, st.integers(0, 1000))
def test_kmers_are_counted_on_both_strands(seed, length):
    random, k = np.random.default_rng(seed), kmer_table.K
    half = random_bases(random, 20)
    sequence = random_bases(random, 150) + half + reverse_complement(half) + b"A" * 40 + random_bases(random, 9)
    reads = [
        mutate(random, sequence, 0.02),
        reverse_complement(sequence[length % 40 :]),
        sequence[: length % 200] + b"N" + sequence[length % 200 + 1 :],
        (sequence * 5)[:length],
        b"A" * length,
        b"ACG",
    ]
    counter, (letters, offsets) = KmerCounter(kmer_table.kmers_of(encode(sequence))), pack_bytes([*reads, sequence])
    counter.add(encode(letters), offsets, np.arange(len(reads)))
    seen = Counter(
        strand[start : start + k]
        for read in reads
        for strand in (read, reverse_complement(read))
        for start in range(len(read))
    )
    assert counter.counts().tolist() == [seen[sequence[start : start + k]] for start in range(len(sequence) - k + 1)]


@given(seeds)
def test_a_table_finds_its_own_kmers_and_no_others(seed):
    random = np.random.default_rng(seed)
    own, absent = (kmer_table.kmers_of(encode(random_bases(random, length))) for length in (200, 60))
    table, slots = kmer_table.make_table(own)
    assert table[slots].tolist() == own.tolist()
    assert kmer_table.slots_of(table, np.append(own, absent)).tolist() == [*slots, *[-1] * len(absent)]
