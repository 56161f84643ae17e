import numpy as np
from hypothesis import given

from helpers import seeds, substituted
from svweave.dna import reverse_complement
from svweave.graph.bubbles import held_svs
from svweave.simulate.genomes import apply_edits, random_bases


@given(seeds)
def test_an_allele_holds_the_svs_that_made_it_and_not_its_snps(seed):
    random = np.random.default_rng(seed)
    old = random_bases(random, 3_000)
    snps = substituted(old, random.choice(3_000, 60, replace=False))
    edits = [
        (300, 500, b""),
        (1_000, 1_000, random_bases(random, 150)),
        (2_000, 2_400, reverse_complement(old[2_000:2_400])),
    ]
    found = list(held_svs(old, apply_edits(snps, edits)))
    assert [(each.kind.name, each.size) for each in found[:2]] == [("DEL", -200), ("INS", 150)] and not list(
        held_svs(old, snps)
    )
    assert all(abs(each.start - edit[0]) < 50 for each, edit in zip(found[:2], edits, strict=False))
    assert [each.kind.name for each in held_svs(old, apply_edits(old, edits))] == ["DEL", "INS", "INV"]
