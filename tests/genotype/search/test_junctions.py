import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.fragments import fragments_of, packed, pairs_over
from helpers import seeds, substituted
from svweave.dna import encode
from svweave.genotype.search import junctions
from svweave.genotype.search.junctions import JunctionFinder, Side
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@given(seeds, st.sampled_from([0, 3, 150]))
def test_prefix_matches_are_the_best_of_all_starts_and_lengths(seed, size):
    random = np.random.default_rng(seed)
    source = random_bases(random, 150)
    side = (source[:70] + b"N" + source[71:])[:size]
    reads = [substituted(source[at : at + 40], [random.integers(4, 40)]) for at in random.integers(111, size=4)]
    reads = [read + random_bases(random, 20) for read in reads] + [b"", b"NNN", source[:2], source[-20:] + b"ACGT"]
    for read, match in zip(reads, junctions.match_prefixes(*packed(reads), encode(side)).tolist(), strict=True):
        scores = {(0, 0): 0}
        for start in range(len(side)):
            gains = [1 if one == other != ord("N") else -3 for one, other in zip(read, side[start:], strict=False)]
            scores |= {(length, start + length): score for length, score in enumerate(np.cumsum(gains).tolist(), 1)}
        assert match[0] == scores[match[1:]]
        # The search gives up early, and so may miss a match that could be chance.
        assert match[0] == max(scores.values()) or max(scores.values()) < junctions.MIN_SCORE


@given(seeds, st.integers(-100, 100), st.integers(-100, 100), st.sampled_from([0, 0, 12]))
def test_split_reads_give_the_junction_to_the_base(seed, leaves, enters, inserted):
    random = np.random.default_rng(seed)
    left, right = random_bases(random, 1000), random_bases(random, 1000)
    haplotype = left[: 500 + leaves] + random_bases(random, inserted) + right[500 + enters :]
    pairs = [*pairs_over(haplotype, range(100, 600, 11)), (b"", b""), (b"ACG", b"N" * 30)]
    found = JunctionFinder(fragments_of(pairs), 300).find(Side(left, 500), Side(right, 500), 150)[0]
    assert left[: 500 + found.leaves] + found.inserted + right[500 + found.enters :] == haplotype


@given(seeds, st.integers(-60, 60), st.integers(-60, 60))
def test_pairs_alone_give_the_junctions_size(seed, leaves, enters):
    random = np.random.default_rng(seed)
    left, right = random_bases(random, 1000), random_bases(random, 1000)
    pairs = pairs_over(left[: 500 + leaves] + right[500 + enters :], range(320 + leaves, 380 + leaves, 10))
    (found,) = JunctionFinder(fragments_of(pairs), 300).find(Side(left, 500), Side(right, 500), 150)
    assert found.enters - found.leaves == enters - leaves and abs(found.leaves - leaves) <= 30


@pytest.mark.parametrize("pairs", [[], [(b"", b"")], [(b"N" * 100, b"AC")]])
@pytest.mark.parametrize("side", [b"", b"ACGTTGCA" * 20])
def test_no_junction_is_found_without_reads_or_sides(pairs, side):
    assert JunctionFinder(fragments_of(pairs), 300).find(Side(side, 0), Side(side, len(side)), 150) == []
