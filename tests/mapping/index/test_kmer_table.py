from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.mapping.index import kmer_table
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


@given(seeds)
def test_kmers_are_counted_on_both_strands(seed):
    random, k = np.random.default_rng(seed), kmer_table.K
    sequence = random_bases(random, 200)
    reads = [
        mutate(random, sequence, 0.02),
        reverse_complement(sequence[40:]),
        sequence[:90] + b"N" + sequence[91:],
        b"ACG",
    ]
    table, slots = kmer_table.make_table(kmer_table.kmers_of(encode(sequence)))
    counts, (letters, offsets) = np.zeros(len(table.slots), np.uint32), pack_bytes(reads)
    kmer_table.count_in_reads(table, encode(letters), offsets, np.arange(len(reads)), counts)
    seen = Counter(
        strand[start : start + k]
        for read in reads
        for strand in (read, reverse_complement(read))
        for start in range(len(read))
    )
    assert counts[slots].tolist() == [seen[sequence[start : start + k]] for start in range(len(slots))]
    absent = kmer_table.kmers_of(encode(random_bases(random, 60)))
    asked = np.append(kmer_table.kmers_of(encode(sequence)), absent)
    assert kmer_table.slots_of(table, asked).tolist() == [*slots, *[-1] * len(absent)]
