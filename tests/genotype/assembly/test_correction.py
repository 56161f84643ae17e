from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.assembly.sequences import letters_of, windows, with_repeat
from helpers import seeds, substituted
from svweave.arrays import pack_bytes
from svweave.dna import READ_UNKNOWN, encode, reverse_complement
from svweave.genotype.assembly.correction import K, corrected_reads, with_poor_bases_mended
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


def corrected(reads, known=b"", solid=2):
    letters, offsets = pack_bytes(reads)
    codes, parts = corrected_reads(np.minimum(encode(letters), READ_UNKNOWN), offsets, encode(known), solid)
    return [
        letters_of(codes[offset + start : offset + end]) for offset, (start, end) in zip(offsets, parts, strict=False)
    ]


@given(seeds)
def test_correction_restores_reads_with_scattered_errors(seed):
    random = np.random.default_rng(seed)
    genome = random_bases(random, 300)
    true = [genome[start : start + 100] for start in random.integers(201, size=4)]
    true = [reverse_complement(read) if random.random() < 0.5 else read for read in true]
    wrong = [substituted(read, random.choice(100, random.integers(3), replace=False)) for read in true]
    wrong[0] = true[0][:50] + b"N" + true[0][51:]
    assert corrected([*wrong, genome, genome, genome], solid=3)[:4] == true


@given(seeds, st.sampled_from([2, 3]))
def test_the_solid_part_of_a_read_has_only_solid_kmers_and_its_longest_run_of_them(seed, solid):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    known = genome[:70] + b"N" + genome[120:160]
    reads = [substituted(read, np.flatnonzero(random.random(80) < 0.02)) for read in windows(random, genome, 12, 80)]
    reads += [b"", b"ACG", b"N" * 40, genome[:K], random_bases(random, 50)]

    def kmers(read):
        return [min(read[at : at + K], reverse_complement(read[at : at + K])) for at in range(len(read) - K + 1)]

    counts = Counter(kmer for read in reads for kmer in kmers(read))
    counts.update(dict.fromkeys(kmers(known), solid - 1))

    def solidity(read):
        return [b"N" not in kmer and counts[kmer] >= solid for kmer in kmers(read)]

    for read, part in zip(reads, corrected(reads, known, solid), strict=True):
        longest = max((len(list(run)) for is_solid, run in groupby(solidity(read)) if is_solid), default=0)
        assert all(solidity(part)) and len(kmers(part)) >= longest and bool(part) == bool(longest)


def test_no_reads_are_corrected_to_none():
    assert corrected([]) == [] and corrected([b"", b""], b"ACGT") == [b"", b""]


def test_a_read_shorter_than_a_kmer_has_no_solid_part():
    assert corrected([b"N" * (K - 1)]) == [b""]


@given(seeds)
def test_an_error_that_many_reads_share_is_mended_where_its_quality_is_poor(seed):
    random = np.random.default_rng(seed)
    true, (error, snp) = random_bases(random, 150), random.choice(range(K, 150, K + 5), 2, replace=False).tolist()
    other = substituted(true, [snp])
    reads = [true, reverse_complement(true), other, other, *[substituted(true, [error])] * 5, other]
    is_poor = np.zeros((len(reads), 150), np.uint8)
    is_poor[4:9, error] = is_poor[9, snp] = 1
    letters, offsets = pack_bytes(reads)
    mended = with_poor_bases_mended(encode(letters), offsets, is_poor.ravel())
    assert [letters_of(read) for read in mended.reshape(-1, 150)] == [*reads[:4], *[true] * 5, other]
