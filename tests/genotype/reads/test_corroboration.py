import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.genotype.reads.corroboration import K, corroborate
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


def words(bases):
    own = [bases[start : start + K] for start in range(len(bases) - K + 1)]
    return [(min(each, reverse_complement(each)), each < reverse_complement(each)) for each in own]


@given(seeds)
def test_only_bases_on_both_strands_of_several_fragments_are_shared(seed):
    random = np.random.default_rng(seed)
    haplotype, new = random_bases(random, 60), random_bases(random, 60)
    reads = [(haplotype + new)[start : start + 50] for start in random.integers(70, size=8)]
    reads = [reverse_complement(each) if random.random() < 0.4 else each for each in reads]
    is_suspect = random.random(4) < 0.7
    is_clean, known = ~is_suspect & (random.random(4) < 0.5), {word for word, _ in words(haplotype)}
    seen = [(word, strand, number // 2) for number, read in enumerate(reads) for word, strand in words(read)]
    expected = np.zeros((3, 4), int)
    for word, _, fragment in (each for each in seen if is_suspect[each[2]] and each[0] not in known):
        strands, owners = map(set, zip(*(each[1:] for each in seen if each[0] == word), strict=True))
        is_shared = len(strands) > 1 and len(owners) > 1
        expected[:, fragment] += [not is_shared, is_shared, is_shared and not is_clean[list(owners)].any()]
    letters, offsets = pack_bytes(reads)
    assert np.array_equal(corroborate(encode(letters), offsets, is_suspect, is_clean, encode(haplotype)), expected)
