import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.fragments import packed
from helpers import seeds, substituted
from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.mapping.align.scoring import MISMATCH
from svweave.mapping.align.to_haplotypes import MAX_PLACEMENTS, Realigner
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@given(seeds)
def test_remembered_realignments_equal_fresh_ones(seed):
    random = np.random.default_rng(seed)
    first = random_bases(random, 900)
    second = first[:400] + random_bases(random, 70) + first[430:]
    starts = random.integers(780, size=20).tolist()
    letters, offsets = pack_bytes(
        [
            first[start : start + 100] if start % 2 else reverse_complement(first[start : start + 100])
            for start in starts
        ]
    )
    realigner = Realigner(encode(letters), offsets)
    placed = realigner.place(encode(first)).rows[:, 0]
    assert placed.tolist() == [(0, start, start + 100, 1 - start % 2, 0) for start in starts]
    remembered, fresh = (
        realigner.place(encode(second)),
        Realigner(encode(letters), offsets).place(encode(second)),
    )
    assert remembered.counts.tolist() == fresh.counts.tolist()
    assert remembered.rows[fresh.counts > 0, 0].tolist() == fresh.rows[fresh.counts > 0, 0].tolist()


@given(seeds, st.sampled_from([64, 101, 150]))
def test_a_read_gets_all_its_placements_in_a_tandem_repeat(seed, length):
    random = np.random.default_rng(seed)
    repeat = (random_bases(random, random.integers(11, 60)) * 50)[:500]
    left, right = (random_bases(random, random.choice([0, 80])) for _ in range(2))
    haplotype = left + substituted(repeat, random.integers(500, size=3)) + right
    last = len(haplotype) - length
    reads = [haplotype[start : start + length] for start in (0, last, *random.integers(last, size=6))]
    reads = [substituted(read, random.integers(10, length - 10, random.integers(4))) for read in reads]
    reads = [reverse_complement(read) if random.random() < 0.5 else read for read in reads]
    placed = Realigner(*packed(reads)).place(encode(haplotype))
    stretches = np.lib.stride_tricks.sliding_window_view(encode(haplotype), length)
    for number, read in enumerate(reads):
        differs = np.array([stretches != encode(strand) for strand in (read, reverse_complement(read))])
        # Two mismatches near the ends are left to the aligner that can clip.
        is_plain = differs[..., :10].sum(axis=2) + differs[..., -10:].sum(axis=2) < 2
        counts = np.where(is_plain, differs.sum(axis=2), length)
        expected = [
            (MISMATCH * counts[strand, start], start, start + length, strand, 0)
            for strand, start in np.argwhere(counts <= min(3, counts.min() + 1)).tolist()
        ]
        assert sorted(placed.rows[number, : placed.counts[number]].tolist()) == sorted(expected)


@pytest.mark.parametrize("haplotype", [b"", b"ACGTA", b"N" * 200, b"AC" * 200])
def test_reads_of_any_shape_are_placed_or_not(haplotype):
    reads = [b"", b"A", b"ACACACACACA", b"N" * 80, b"AC" * 30, b""]
    counts = Realigner(*packed(reads)).place(encode(haplotype)).counts.tolist()
    assert counts == [0, 0, 0, 0, MAX_PLACEMENTS * (len(haplotype) == 400), 0]
    assert len(Realigner(*packed([])).place(encode(haplotype)).counts) == 0
