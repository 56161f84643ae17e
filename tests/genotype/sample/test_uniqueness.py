import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.dna import GRAPH_UNKNOWN, encode
from svweave.genotype.sample import uniqueness
from svweave.genotype.site.spelling import JUNCTION, SEEN, Spelled
from svweave.mapping.index.specificity import no_known_seeds
from svweave.mapping.index.target import load_target

pytestmark = pytest.mark.kernels


@given(seeds, st.sampled_from([0, 1, 400]))
def test_specific_bases_equal_a_count_around_each(seed, length):
    random = np.random.default_rng(seed)
    codes = random.choice(np.array([0, 1, 2, 3, GRAPH_UNKNOWN], np.uint8), length)
    positions = np.flatnonzero(random.random(length) < random.choice([0, 0.01, 0.2]))
    is_local, is_seen = random.random(len(positions)) < 0.8, random.random(len(positions)) < 0.2
    start, end = sorted(random.integers(length + 1, size=2).tolist())
    expected = []
    for position, code in enumerate(codes):
        near = abs(positions - position) <= uniqueness.SPECIFIC_RADIUS
        is_unique = is_local[near].sum() >= 0.8 * near.sum()
        is_unique &= is_seen[near].sum() >= uniqueness.IN_REFERENCE_SHARE * near.sum()
        expected.append(code < 4 and (is_unique or position not in range(start, end)))
    assert (
        uniqueness.specific_bases(codes, start, end, positions, is_local, is_seen, uniqueness.SPECIFIC_SHARE).tolist()
        == expected
    )


def test_a_junction_anchors_only_under_a_new_seed():
    in_site = np.where(np.isin(np.arange(100), [20, 60]), JUNCTION, SEEN).astype(np.uint8)
    found = uniqueness.anchors(np.arange(100) < 5, in_site, np.array([25, 80]), 21)
    assert found.tolist() == [1] * 5 + [0] * 15 + [2] * 80


def test_a_core_anchors_reads_except_in_sequence_that_the_genome_has_elsewhere(small):
    one, _, folder = small
    # The repeat's first copy lies from 3,000 to 3,200.
    low, high = 2_200, 3_600
    spelled = Spelled(encode(one[low:high]), np.full(high - low, SEEN, np.uint8), 300, 1_200)
    target = load_target(folder)
    found = uniqueness.haplotype_anchors(target, spelled, low, high, no_known_seeds(), True)
    assert found[:700].all() and not found[800:1_000].any() and found[1_100:].all()
    assert uniqueness.haplotype_anchors(target, spelled, 0, len(one), no_known_seeds(), True).all()
