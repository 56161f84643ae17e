"""Calls whose reads are not those of a real allele."""

import pytest

from scenes import Scene, pairs_of, spelled, symbolic, turned, without
from svweave.dna import reverse_complement
from svweave.simulate.genomes import random_bases


@pytest.mark.parametrize(("has_both_strands", "filters"), [(True, ["PASS"]), (False, ["StrandBias"])])
def test_an_allele_that_only_one_strand_shows_fails(tmp_path, random, has_both_strands, filters):
    reference = random_bases(random, 20_000)
    sample = without(reference, 10_000, 10_400)
    pairs = pairs_of(random, [sample], depth=40)
    if not has_both_strands:
        near = sample[9_300:10_700]
        pairs = [pair[::-1] if reverse_complement(pair[1][:20].encode()) in near else pair for pair in pairs]
    (called,) = Scene(tmp_path, reference, [spelled(reference, 10_000, 10_400)], pairs).call()
    assert (called.samples[0]["GT"], list(called.filter)) == ((1, 1), filters)


@pytest.mark.parametrize("is_whole", [True, False])
def test_an_inversion_of_which_one_end_is_seen_is_flagged(tmp_path, random, is_whole):
    reference = random_bases(random, 20_000)
    inverted = turned(reference, 8_000, 12_000)
    sample = inverted if is_whole else inverted[:10_000] + random_bases(random, 500) + reference[10_000:]
    (called,) = Scene(tmp_path, reference, [symbolic("INV", 8_000, 12_000)], pairs_of(random, [sample])).call()
    assert ("BP_DISAGREE" in called.info) != is_whole
